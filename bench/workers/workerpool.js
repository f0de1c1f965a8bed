import workerpool from 'workerpool';
import { tasks } from './tasks.js';

workerpool.worker(tasks((bytes) => new workerpool.Transfer(bytes, [bytes.buffer])));
