export interface Order {
  invoice: string;
}

export enum Currency {
  Euro,
  Dollar,
}

export namespace Tax {
  export type Rate = { percent: number };
}
