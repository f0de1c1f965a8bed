export class Promise {
  /** Ends with a star *\/, quotes ' " ` and ${braces}.
/ starts this line. */
  new(promise: Source): void {
    void promise;
  }

  delete(): void {}

  __proto__(): void {}

  "it's-odd"(text: '*/; }' | "'"): string {
    return text;
  }
}

export class Source {
  id = 1;
}
