import fc from 'fast-check';

const codeUnit = fc.nat(0xffff).map((code) => String.fromCharCode(code));
const latin1 = fc.nat(0xff).map((code) => String.fromCharCode(code));
const strings = fc.oneof(
  fc.string(),
  fc.string({ unit: codeUnit }),
  fc.string({ unit: latin1, maxLength: 400, size: 'max' }),
);
const numbers = fc.oneof(fc.integer({ min: -2, max: 300 }), fc.double(), fc.constantFrom(-0, NaN));
const keys = fc.oneof(
  fc.constantFrom('id', 'kind', '0', '7', '', '__proto__', 'constructor', 'toString', 'class'),
  fc.constantFrom(`it's "x"`, 'a\\b\n\u2028', '*/ ${x}', 'größe', 'line-item', 'w.count(1)'),
);

/** Anything that structuredClone can copy. */
export const anything = fc.anything({
  key: fc.oneof(keys, strings),
  values: [strings, numbers, fc.boolean(), fc.constantFrom(null, undefined), fc.constant(/a+/giu)],
  maxDepth: 3,
  maxKeys: 4,
  withBigInt: true,
  withBoxedValues: true,
  withDate: true,
  withMap: true,
  withSet: true,
  withNullPrototype: true,
  withSparseArray: true,
  withTypedArray: true,
});

const type = (text, values) => ({ text, values });
const literal = (value) => type(JSON.stringify(value), fc.constant(value));
const few = (values) => fc.array(values, { maxLength: 3 });

const leaves = fc.oneof(
  fc.constantFrom(
    type('string', strings),
    type('number', numbers),
    type('boolean', fc.boolean()),
    type('bigint', fc.oneof(fc.bigInt(), fc.bigInt({ min: -(2n ** 63n), max: 2n ** 63n }))),
    type('undefined', fc.constant(undefined)),
    type('Date', fc.date()),
    type('Uint8Array', fc.uint8Array()),
    type('Float64Array', fc.float64Array()),
    type('number[]', fc.array(numbers)),
    // Through JSON, so that no object occurs twice in it.
    type('unknown', fc.json({ maxDepth: 2 }).map(JSON.parse)),
  ),
  fc.oneof(keys, fc.constantFrom(null, true, false, 0, 1, -1.5)).map(literal),
);

function objectOf(fields) {
  const members = fields.map(
    ([name, { text }, optional]) => `${JSON.stringify(name)}${optional ? '?' : ''}: ${text}`,
  );
  const entries = fields.map(([name, { values }, optional]) => {
    const present = values.map((value) => [[name, value]]);
    return optional ? fc.oneof(present, fc.constantFrom([], [[name, undefined]])) : present;
  });
  const shuffled = fc.tuple(...entries).chain((lists) => {
    const all = lists.flat();
    return fc.shuffledSubarray(all, { minLength: all.length });
  });
  return type(`{ ${members.join('; ')} }`, shuffled.map(Object.fromEntries));
}

function unionOf(members) {
  const text = members.map((member) => `(${member.text})`).join(' | ');
  return type(text, fc.oneof(...members.map((member) => member.values)));
}

function tupleOf([items, tail, form]) {
  const texts = items.map((item) => item.text);
  const head = fc.tuple(...items.map((item) => item.values));
  if (form === 'fixed') return type(`[${texts}]`, head);
  const last = form === 'rest' ? `...(${tail.text})[]` : `(${tail.text})?`;
  const more = fc.array(tail.values, { maxLength: form === 'rest' ? 3 : 1 });
  return type(
    `[${[...texts, last]}]`,
    fc.tuple(head, more).map(([first, rest]) => [...first, ...rest]),
  );
}

/** A type's text, with an arbitrary for the values that match it. */
export function types(depth) {
  if (depth === 0) return leaves;
  const inner = fc.oneof(leaves, types(depth - 1));
  const fields = fc.uniqueArray(fc.tuple(keys, inner, fc.boolean()), {
    minLength: 1,
    maxLength: 4,
    selector: ([name]) => name,
  });
  const tagged = (variant, i) => objectOf([['tag', literal(`v${i}`), false], ...variant]);
  return fc.oneof(
    fields.map(objectOf),
    fc.array(fields, { minLength: 2, maxLength: 3 }).map((all) => unionOf(all.map(tagged))),
    fc.array(inner, { minLength: 2, maxLength: 4 }).map(unionOf),
    fc.tuple(few(inner), inner, fc.constantFrom('fixed', 'optional', 'rest')).map(tupleOf),
    inner.map(({ text, values }) => type(`readonly (${text})[]`, few(values))),
    inner.map(({ text, values }) => type(`Record<string, ${text}>`, recordOf(values))),
    inner.map(({ text, values }) => type(`Set<${text}>`, setOf(values))),
    fc.tuple(inner, inner).map(mapOf),
  );
}

const recordOf = (values) => few(fc.tuple(keys, values)).map(Object.fromEntries);
const setOf = (values) => few(values).map((items) => new Set(items));

function mapOf([key, value]) {
  const maps = few(fc.tuple(key.values, value.values)).map((entries) => new Map(entries));
  return type(`Map<${key.text}, ${value.text}>`, maps);
}

/** The value with one part, chosen by `choices`, replaced, given an extra key, or taken out. */
export function spoil(value, [choice, ...choices], junk) {
  if (choice === undefined || typeof value !== 'object' || value === null) return junk;
  if (value instanceof Map) return new Map([...value, [junk, junk]]);
  if (value instanceof Set) return new Set([...value, junk]);
  if (value instanceof Date || ArrayBuffer.isView(value)) return junk;
  const spoilt = Array.isArray(value) ? [...value] : { ...value };
  const names = Object.keys(value);
  const name = names[choice % (names.length + 1)];
  if (name === undefined) spoilt.extra = junk;
  else if (choice % 5 === 0) delete spoilt[name];
  else spoilt[name] = spoil(value[name], choices, junk);
  return spoilt;
}
