// What the jobs do. Every library's workers call these same functions.

export interface Order {
  id: string;
  customer: string;
  email: string;
  street: string;
  city: string;
  country: string;
  currency: string;
  items: { sku: string; quantity: number; price: number }[];
}

export interface Invoice {
  id: string;
  total: number;
}

export function invoice(order: Order): Invoice {
  let total = 0;
  for (const item of order.items) total += item.quantity * item.price;
  return { id: order.id, total };
}

/** A fixed amount of arithmetic. Watching the clock instead would hide time lost to the pool. */
export function burn(seed: number, rounds: number): number {
  let state = seed + 1;
  for (let i = 0; i < rounds; i++) {
    state ^= state << 13;
    state ^= state >>> 17;
    state ^= state << 5;
  }
  return state;
}

/** Changes both ends, so that the caller can tell a reply from its own request. */
export function stamp(bytes: Uint8Array): Uint8Array {
  bytes[0]++;
  bytes[bytes.length - 1]++;
  return bytes;
}
