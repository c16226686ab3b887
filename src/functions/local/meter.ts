import type { Backend } from '../../sql/backend.js';
import { limitExceeded } from '../../sql/budget.js';
import { isLong, unsure, type Value } from './value.js';

/**
 * How many characters one answer may read and write, all steps together. The server is quicker at more, and below
 * this the work needs no pause.
 */
export const MAX_EFFORT = 64 * 1024;
/** An element of an array takes as much time and memory as this many characters. */
const ELEMENT_EFFORT = 32;

const WHAT = 'the local answer';
const ADVICE = 'Ask for less at once, or leave out the tag where the server has the function.';

/** Counts the values of one local answer before they are made. */
export class Meter {
  private readonly backend: Backend;
  private charged = 0;
  private effort = 0;

  constructor(backend: Backend) {
    this.backend = backend;
  }

  /** Charges for so many characters, and tells whether the answer is still small enough to make them here. */
  admits(characters: number): boolean {
    this.backend.memory.charge(characters, WHAT, ADVICE);
    this.charged += characters;
    if (this.effort + characters > MAX_EFFORT) return false;
    this.effort += characters;
    return true;
  }

  /** Call it before a step that copies these values. Leaves the statement to the server if they are too many. */
  willCopy(values: readonly Value[]): void {
    let effort = 0;
    for (const value of values) effort += isLong(value) ? unsure() : effortOf(value);
    if (!this.admits(effort)) unsure();
  }

  /** Refuses a value, or a row, of this length. */
  checkLength(length: number): void {
    const { limits } = this.backend;
    if (length > limits.maxBytes) throw limitExceeded(limits, 'maxBytes', WHAT, ADVICE);
  }

  /** Call it before these values are joined into one array or row. */
  willJoin(values: readonly Value[]): void {
    this.checkLength(values.reduce((sum, value) => sum + lengthOf(value), 0));
    this.willCopy(values);
  }

  close(): void {
    this.backend.memory.refund(this.charged);
  }
}

/** The characters in a value, less the punctuation of an array. */
export function lengthOf(value: Value): number {
  if (value === null) return 0;
  if (typeof value === 'string' || isLong(value)) return value.length;
  const parts = 'elements' in value ? value.elements : value.fields;
  return parts.reduce((sum, part) => sum + (part?.length ?? 0), 0);
}

export function effortOf(value: Value): number {
  const elements = typeof value === 'object' && value && 'elements' in value ? value.elements.length : 0;
  return lengthOf(value) + ELEMENT_EFFORT * elements;
}
