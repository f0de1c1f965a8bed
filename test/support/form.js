/** `POOLGEN_TESTS=full`, which CI sets, adds the slowest variants and examples to `npm test`. */
export const isFullForm = process.env.POOLGEN_TESTS === 'full';
