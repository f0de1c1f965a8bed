import { HttpException, NotFoundException } from '@nestjs/common';
import type { Decimal } from 'decimal.js';

export class Prices {
  thirds(lines: { price: Decimal }[]): Decimal[] {
    return lines.map(({ price }) => price.div(3));
  }

  find(id: string): never {
    if (id === '') throw new HttpException({ reason: 'no id' }, 422);
    throw new NotFoundException(`no ${id}`);
  }
}
