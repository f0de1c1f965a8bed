export interface Link<T> {
  previous: T | undefined;
  next: T | undefined;
}

/** A list whose members carry their own links, so that either end or any member is one step away. */
export class Chain<T extends Link<T>> {
  first: T | undefined = undefined;
  last: T | undefined = undefined;
  length = 0;

  push(link: T): void {
    link.previous = this.last;
    if (this.last === undefined) this.first = link;
    else this.last.next = link;
    this.last = link;
    this.length++;
  }

  unshift(link: T): void {
    link.next = this.first;
    if (this.first === undefined) this.last = link;
    else this.first.previous = link;
    this.first = link;
    this.length++;
  }

  remove(link: T): void {
    const { previous, next } = link;
    if (previous === undefined) this.first = next;
    else previous.next = next;
    if (next === undefined) this.last = previous;
    else next.previous = previous;
    link.previous = link.next = undefined;
    this.length--;
  }

  toArray(): T[] {
    const links = new Array<T>(this.length);
    for (let link = this.first, i = 0; link !== undefined; link = link.next) links[i++] = link;
    return links;
  }
}
