export class Witness {
  /** Tells the app's thread, which may be blocked, when the reply to this job has been sent. */
  testify(cell: Int32Array): void {
    setTimeout(() => {
      Atomics.store(cell, 0, 1);
      Atomics.notify(cell, 0);
    });
  }
}
