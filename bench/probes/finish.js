/** Prints a probe's figure, closes its pool and ends the process. */
export async function finish(pool, figure) {
  console.log(JSON.stringify(figure));
  // poolifier unreferences its workers before it waits for them, which can empty the event loop.
  setTimeout(() => process.exit(), 5000);
  await pool.close();
  process.exit();
}
