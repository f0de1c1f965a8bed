// A failed run, as a person reads it.

const SHORT_TRACE = 40;

export function report(seed, { violations: [violation], declarations, options, trace }, isWhole) {
  const declared = declarations.map(({ name, kind, options, hasOnError, classes, stages }) => {
    return `  ${name}: ${kind}${classes ? ` of ${classes}` : ''} ${compact({ ...options, stages })}${hasOnError ? ' with onError' : ''}`;
  });
  const lines = isWhole ? trace : relevant(trace, violation).slice(-SHORT_TRACE);
  return [
    `seed ${seed}: ${violation?.text ?? 'no violation'}`,
    `  app: ${compact(options)}`,
    ...declared,
    ...lines.map(({ at, text }) => `${at.toFixed(1).padStart(10)}  ${text}`),
    ...(isWhole ? [] : [`  For the whole trace: npm run sim -- --seed ${seed} --runs 1 --trace`]),
  ].join('\n');
}

const compact = (value) => JSON.stringify(value).replaceAll('"', '').replaceAll(',', ' ');

/** The lines that name what the violation names, and those that concern the whole app. */
function relevant(trace, { subjects }) {
  if (subjects.length === 0) return trace;
  const names = subjects.map((subject) => subject.replace(/[^\w ]/g, '\\$&'));
  const pattern = new RegExp(`\\b(${names.join('|')})(?!\\w)|^(the |app\\.|group\\()`);
  return trace.filter(({ text }) => pattern.test(text));
}
