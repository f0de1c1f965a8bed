import { availableParallelism, cpus } from 'node:os';

export const machine = `${availableParallelism()} cores (${cpus()[0].model}), Node ${process.version}`;
