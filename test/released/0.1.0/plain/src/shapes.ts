export interface Tree {
  value: number;
  children: Tree[];
}

export type Figure =
  { kind: 'circle'; radius: number } | { kind: 'box'; sides: [number, number] } | null;

export enum Urgency {
  Low,
  High,
}

export interface Order {
  id: bigint;
  placed: Date;
  paid: boolean;
  urgency: Urgency;
  note?: string;
  reference: string | number | undefined;
  prices: number[];
  lines: Map<string, number>;
  tags: Set<string>;
  extras: Record<string, string[]>;
  receipt: Buffer;
  weights: Float64Array;
  raw: ArrayBuffer;
  anything: unknown;
}
