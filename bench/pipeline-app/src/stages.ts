// The three stages, which every contender runs.

export interface Order {
  id: number;
  sku: string;
  quantity: number;
}

export interface PricedOrder extends Order {
  cents: number;
}

export function parse(line: string): Order {
  const [id, sku, quantity] = line.split(',');
  return { id: Number(id), sku, quantity: Number(quantity) };
}

export function price({ id, sku, quantity }: Order): PricedOrder {
  return { id, sku, quantity, cents: quantity * (100 + sku.length) };
}

export function format({ id, sku, cents }: PricedOrder): string {
  return `${id} ${sku} ${cents}`;
}

export const parseAll = (lines: string[]): Order[] => lines.map(parse);
export const priceAll = (orders: Order[]): PricedOrder[] => orders.map(price);
export const formatAll = (orders: PricedOrder[]): string[] => orders.map(format);
