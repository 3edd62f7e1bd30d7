export interface Link<Value> {
  readonly value: Value;
  /** Undefined once it has been removed. */
  list: LinkedList<Value> | undefined;
  previous: Link<Value> | undefined;
  next: Link<Value> | undefined;
}

/** A first-in, first-out list from which any item can leave in constant time. */
export class LinkedList<Value> {
  first: Link<Value> | undefined;
  #last: Link<Value> | undefined;

  push(value: Value): Link<Value> {
    const link: Link<Value> = { value, list: this, previous: this.#last, next: undefined };
    if (this.#last) this.#last.next = link;
    else this.first = link;
    this.#last = link;
    return link;
  }

  remove(link: Link<Value>): void {
    if (link.previous) link.previous.next = link.next;
    else this.first = link.next;
    if (link.next) link.next.previous = link.previous;
    else this.#last = link.previous;
    link.list = undefined;
    link.previous = undefined;
    link.next = undefined;
  }

  *[Symbol.iterator](): IterableIterator<Value> {
    for (let link = this.first; link; link = link.next) yield link.value;
  }
}
