import { ThreadWorker } from 'poolifier';
import { tasks } from './tasks.js';

// poolifier can transfer an argument but not a result.
export default new ThreadWorker(tasks((bytes) => bytes));
