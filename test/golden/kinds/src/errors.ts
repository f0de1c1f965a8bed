export class TooBig extends Error {}
