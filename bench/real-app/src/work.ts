// What the jobs do. Every library's workers call these same functions.
import { parse } from 'acorn';
import type { Program } from 'estree';
import { marked } from 'marked';

export type Json = null | boolean | number | string | Json[] | { [key: string]: Json };

export interface Row {
  id: number;
  name: string;
  email: string;
  city: string;
  balance: number;
  active: boolean;
}

export const syntaxTree = (source: string): Program =>
  parse(source, { ecmaVersion: 'latest' }) as unknown as Program;

export const render = (markdown: string): string => marked.parse(markdown, { async: false });

const CITIES = ['London', 'Zürich', 'São Paulo', 'San Francisco', 'Nairobi'];
let table: Row[] | undefined;

/** The table is made once, and parsed, as the rows of a real service are. */
export function select(count: number): Row[] {
  if (table?.length === count) return table;
  const rows = Array.from({ length: count }, (_, id) => ({
    id,
    name: `Customer number ${id}`,
    email: `customer.${id}@example.com`,
    city: CITIES[id % CITIES.length],
    balance: ((id * 7919) % 100_000) / 100,
    active: id % 3 !== 0,
  }));
  return (table = JSON.parse(JSON.stringify(rows)) as Row[]);
}

export function total(rows: Row[]): number {
  let sum = 0;
  for (const row of rows) if (row.active) sum += row.balance + row.email.length;
  return sum;
}

export const withVersion = (lock: Json, version: string): Json => ({
  ...(lock as object),
  version,
});
