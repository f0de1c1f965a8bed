/** Calls `act(number, lane)` for each number below `total`, with one call in flight in each lane. */
export async function inLanes(lanes, total, act) {
  let next = 0;
  const follow = async (_, lane) => {
    while (next < total) await act(next++, lane);
  };
  await Promise.all(Array.from({ length: lanes }, follow));
}

/** A probe's last act. Its connections would keep the process alive. */
export function report(result) {
  process.stdout.write(JSON.stringify(result), () => process.exit());
}
