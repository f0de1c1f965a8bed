/** `engine` is plain data, as it also goes to other processes. */
export async function openApp(index, { connection, ...engine }) {
  const { createApp } = await import(index);
  const app = createApp({
    engine: { ...engine, ...(connection && { connection: () => connection }) },
  });
  // The run judges by what has run and what is listed.
  app.on('failed', () => {});
  return app;
}
