const digits = new Intl.NumberFormat('en', { maximumSignificantDigits: 3 });

export const figure = (value) => digits.format(value);

const outcome = (met) => (met ? 'met' : 'MISSED');
export const failure = (error) => `FAILED\n${error.replace(/^/gm, '      ')}`;

export function rowLine({ library, settings, value, samples, p99, delayP99, delayMax }, unit) {
  const parts = [
    `  ${library.padEnd(12)}${settings.padEnd(36)}${figure(value).padStart(10)} ${unit}`,
  ];
  if (!samples) parts.push('(screening only)');
  else parts.push(`(${figure(Math.min(...samples))} to ${figure(Math.max(...samples))})`);
  if (p99) parts.push(`p99 ${figure(p99)} ms`);
  if (delayMax) parts.push(`loop delay p99 ${figure(delayP99)}, max ${figure(delayMax)} ms`);
  return parts.join('  ');
}

export function verdictLine({ settings, against, of, ratio, target, met }) {
  const subject = `${settings}${of === 'value' ? '' : `, ${of}`}`;
  return `${subject}: ${figure(ratio)} times ${against}; target ${target}: ${outcome(met)}`;
}

export function healthLine({ title, unit, value, detail, atMost, atLeast, met, error }) {
  if (error) return `  ${title}: ${failure(error)}`;
  const target = atMost === undefined ? `at least ${atLeast}` : `at most ${atMost}`;
  return `  ${title}: ${figure(value)} ${unit} (${detail}); target ${target}: ${outcome(met)}`;
}
