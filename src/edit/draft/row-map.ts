const PAGE_SIZE = 64;

/**
 * A map by row number, in their order. Those are dense, so arrays are smaller than a `Map` and far quicker to fill.
 * It has pages because numbers are never reused, and those that have gone must cost next to nothing.
 */
export class RowMap<Value extends object | null> implements ReadonlyMap<number, Value> {
  size = 0;
  private readonly pages: ((Value | undefined)[] | undefined)[] = [];

  has(number: number): boolean {
    return this.get(number) !== undefined;
  }

  get(number: number): Value | undefined {
    return this.pages[Math.floor(number / PAGE_SIZE)]?.[number % PAGE_SIZE];
  }

  /** Undefined removes the entry. */
  set(number: number, value: Value | undefined): void {
    const { pages } = this;
    const index = Math.floor(number / PAGE_SIZE);
    // V8 would turn an array with a wide gap into a hash table.
    while (pages.length <= index) pages.push(undefined);
    const page = pages[index] ?? new Array<Value | undefined>(PAGE_SIZE);
    this.size += Number(value !== undefined) - Number(page[number % PAGE_SIZE] !== undefined);
    page[number % PAGE_SIZE] = value;
    pages[index] =
      value !== undefined || page.findLast((other) => other !== undefined) !== undefined ? page : undefined;
  }

  entries(): MapIterator<[number, Value]> {
    return this.walk<[number, Value]>((number, value) => [number, value]);
  }

  keys(): MapIterator<number> {
    return this.walk((number) => number);
  }

  values(): MapIterator<Value> {
    return this.walk((_, value) => value);
  }

  forEach(visit: (value: Value, number: number, map: this) => void): void {
    for (const [number, value] of this) visit(value, number, this);
  }

  [Symbol.iterator](): MapIterator<[number, Value]> {
    return this.entries();
  }

  private *walk<Item>(item: (number: number, value: Value) => Item): Generator<Item, undefined> {
    for (let index = 0; index < this.pages.length; index++) {
      for (let number = index * PAGE_SIZE; this.pages[index] && number < (index + 1) * PAGE_SIZE; number++) {
        const value = this.get(number);
        if (value !== undefined) yield item(number, value);
      }
    }
  }
}
