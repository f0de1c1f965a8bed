import { Decimal } from 'decimal.js';
import { defineValue } from 'poolgen';

/** It shares its prototype with `Decimal`, and rounds to three digits. */
export const Rough = Decimal.clone({ precision: 3 });

export const decimal = defineValue(Decimal, {
  encode: (value) => value.valueOf(),
  decode: (text) => new Decimal(text),
});

export const rough = defineValue(Rough, {
  encode: (value) => value.valueOf(),
  decode: (text) => new Rough(text),
});
