// Functions that run on the app's own thread.
import { OutOfStock } from './errors.js';

export const announced: string[] = [];

export function announce(text: string): number {
  if (text === '') throw new OutOfStock('news');
  return announced.push(text);
}

export function lastWorker(loads: readonly unknown[]): number {
  return loads.length - 1;
}
