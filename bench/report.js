const digits = new Intl.NumberFormat('en', { maximumSignificantDigits: 3 });

export const figure = (value) => digits.format(value);

const outcome = (met) => (met ? 'met' : 'MISSED');
const failure = (error) => `FAILED\n${error.replace(/^/gm, '      ')}`;

export function rowLine({ library, settings, value, samples, error }, unit) {
  const label = `  ${library.padEnd(20)}${settings.padEnd(28)}`;
  if (error) return label + failure(error);
  const range = `${figure(Math.min(...samples))} to ${figure(Math.max(...samples))}`;
  return `${label}${figure(value).padStart(11)} ${unit}${samples.length > 1 ? `  (${range})` : ''}`;
}

export function verdictLine({ against, ratio, target, met }) {
  return `${figure(ratio)} times as fast as ${against}; target ${target}: ${outcome(met)}`;
}

export function healthLine({ title, unit, value, detail, atMost, atLeast, met, error }) {
  if (error) return `  ${title}: ${failure(error)}`;
  const target = atMost === undefined ? `at least ${atLeast}` : `at most ${atMost}`;
  return `  ${title}: ${figure(value)} ${unit} (${detail}); target ${target}: ${outcome(met)}`;
}
