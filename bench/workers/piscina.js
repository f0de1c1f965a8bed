import { move as movable } from 'piscina';
import { tasks } from './tasks.js';

export const { add, invoice, untyped, burn, echo, copy, move } = tasks(movable);
