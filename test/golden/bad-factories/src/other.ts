export class Plain {}

export function make(): Plain {
  return new Plain();
}
