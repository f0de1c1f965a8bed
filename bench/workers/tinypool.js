import Tinypool from 'tinypool';
import { tasks } from './tasks.js';

export const { add, invoice, untyped, burn, echo, copy, move } = tasks(Tinypool.move);
