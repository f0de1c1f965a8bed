const SIGNALS = ['SIGINT', 'SIGTERM'] as const;

/** Returns a function that takes the handlers away again. */
export function stopOnSignals(stop: () => Promise<void>): () => void {
  const ignore = (): void => SIGNALS.forEach((signal) => process.off(signal, onSignal));
  const onSignal = (signal: NodeJS.Signals): void => {
    // With the handlers gone, a second signal has its usual effect.
    ignore();
    void stop().then(() => {
      // A handler switches off the exit that the signal asked for. If the user's own server or
      // timer keeps the process alive, and no handler of theirs will end it, this one does.
      if (process.listenerCount(signal) === 0) setTimeout(() => process.exit(), 1000).unref();
    });
  };
  for (const signal of SIGNALS) process.on(signal, onSignal);
  return ignore;
}
