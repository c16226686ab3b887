import type { Work } from './work.js';

/**
 * One step of building a tree that is too large to cross between threads at once. `open` adds an empty
 * array or object, which the steps up to its `close` fill. `key` is its name in an object.
 */
export type TreePart =
  | { readonly kind: 'open'; readonly key: string; readonly value: object }
  | { readonly kind: 'close' }
  | { readonly kind: 'text'; readonly key: string; readonly value: string }
  | { readonly kind: 'json'; readonly value: string };

/** About the length of a part's JSON, which is then a millisecond of parsing. */
const PART_WEIGHT = 64 * 1024;
const FIELD_WEIGHT = 16;

/** Cuts a list of trees into parts. */
export function cutTrees(trees: readonly object[], emit: (part: TreePart) => void): void {
  const heavy = new Set<object>();
  const weigh = (value: unknown): number => {
    if (typeof value === 'string') return FIELD_WEIGHT + value.length;
    if (typeof value !== 'object' || value === null) return FIELD_WEIGHT;
    if (heavy.has(value)) return Number.POSITIVE_INFINITY;
    let weight = FIELD_WEIGHT;
    for (const field of Object.values(value)) weight += weigh(field);
    if (weight > PART_WEIGHT) heavy.add(value);
    return weight;
  };

  const fill = (container: object): void => {
    const isArray = Array.isArray(container);
    let batch: [string, unknown][] = [];
    let batchWeight = 0;
    const flush = (): void => {
      const light = isArray ? batch.map(([, value]) => value) : Object.fromEntries(batch);
      if (batch.length > 0) emit({ kind: 'json', value: JSON.stringify(light) });
      [batch, batchWeight] = [[], 0];
    };
    const add = (key: string, value: object | string): void => {
      const weight = weigh(value);
      if (batchWeight + weight > PART_WEIGHT) flush();
      if (weight <= PART_WEIGHT) {
        batch.push([key, value]);
        batchWeight += weight;
      } else if (typeof value === 'string') {
        emit({ kind: 'text', key, value });
      } else {
        emit({ kind: 'open', key, value: Array.isArray(value) ? [] : {} });
        fill(value);
        emit({ kind: 'close' });
      }
    };
    if (isArray) for (const value of container) add('', value);
    else for (const [key, value] of Object.entries(container)) add(key, value);
    flush();
  };
  fill(trees);
}

/** Puts together what `cutTrees` has cut. */
export function* joinTrees(parts: Iterable<TreePart>): Work<object[]> {
  const trees: object[] = [];
  const open: object[] = [];
  for (const part of parts) {
    const container = open.at(-1) ?? trees;
    if (part.kind === 'close') open.pop();
    else if (part.kind !== 'json')
      extend(container, Array.isArray(container) ? [part.value] : { [part.key]: part.value });
    else extend(container, JSON.parse(part.value));
    if (part.kind === 'open') open.push(part.value);
    yield;
  }
  return trees;
}

function extend(container: object, more: object): void {
  if (Array.isArray(container) && Array.isArray(more)) container.push(...more);
  else Object.assign(container, more);
}
