/** A map that takes a fifth of the memory of a `Map` while it has one entry, as most of an edit's have. */
export class SmallMap<Key extends NonNullable<unknown>, Value> implements ReadonlyMap<Key, Value> {
  private key: Key | undefined;
  private value: Value | undefined;
  private many: Map<Key, Value> | undefined;

  get size(): number {
    return this.many?.size ?? Number(this.key !== undefined);
  }

  has(key: Key): boolean {
    return this.many ? this.many.has(key) : key === this.key;
  }

  get(key: Key): Value | undefined {
    if (this.many) return this.many.get(key);
    return key === this.key ? this.value : undefined;
  }

  set(key: Key, value: Value): this {
    if (this.key !== undefined && this.key !== key) this.many ??= new Map(this);
    if (this.many) this.many.set(key, value);
    else [this.key, this.value] = [key, value];
    return this;
  }

  entries(): MapIterator<[Key, Value]> {
    return this.many?.entries() ?? this.only<[Key, Value]>([this.key as Key, this.value as Value]);
  }

  keys(): MapIterator<Key> {
    return this.many?.keys() ?? this.only(this.key as Key);
  }

  values(): MapIterator<Value> {
    return this.many?.values() ?? this.only(this.value as Value);
  }

  forEach(visit: (value: Value, key: Key, map: this) => void): void {
    for (const [key, value] of this) visit(value, key, this);
  }

  [Symbol.iterator](): MapIterator<[Key, Value]> {
    return this.entries();
  }

  private only<Item>(item: Item): MapIterator<Item> {
    return (this.key === undefined ? [] : [item]).values();
  }
}
