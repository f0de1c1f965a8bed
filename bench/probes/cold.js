// Prints the milliseconds from the start of this process to its first result.
const { module, options, size } = JSON.parse(process.argv[2]);

const pool = await (await import(`../contenders/${module}.js`)).open(size, options);
const sum = await pool.client.add(1, 2);
const elapsed = performance.now();
if (sum !== 3) throw new Error('The first call gave a wrong result.');
console.log(elapsed);
process.exit();
