import type { Encoding } from '../../wire/encoding.js';

/** A scalar is held as the text that the server would print, so no digit is ever lost. */
export type Scalar = string | null;
export type Value = Scalar | ArrayValue | RecordValue | LongValue;

/** A value that is too long to make or read here. The server gets the statement, unless the lengths exceed a limit. */
export interface LongValue {
  readonly length: number;
}

export interface ArrayValue {
  /** None for an empty array. */
  readonly dimensions: readonly Dimension[];
  readonly elements: readonly Scalar[];
}

export interface Dimension {
  readonly length: number;
  readonly lower: number;
}

export interface RecordValue {
  readonly fields: readonly string[];
}

export type DataType = ScalarType | ArrayType | RecordType;

/** Each reader takes only the input that all supported servers read alike, and is `unsure()` of the rest. */
export interface ScalarType {
  readonly kind: 'scalar';
  readonly oid: number;
  /** `pg_type.typlen`. */
  readonly size: number;
  parse(text: string): string;
  receive(bytes: Buffer, encoding: Encoding): string;
  send(value: string, encoding: Encoding): Buffer;
  compare(a: string, b: string): number;
}

export interface ArrayType {
  readonly kind: 'array';
  readonly oid: number;
  readonly size: -1;
  readonly element: ScalarType;
}

export interface RecordType {
  readonly kind: 'record';
  readonly oid: number;
  readonly size: -1;
  readonly fields: readonly { readonly name: string; readonly type: ScalarType }[];
}

/** Made once, since a stack trace would cost more than most local answers. */
export const UNSURE = new Error('only the server can answer this');

/** Gives up on the local answer, which leaves the statement to the server. */
export function unsure(): never {
  throw UNSURE;
}

export function isLong(value: Value): value is LongValue {
  return typeof value === 'object' && value !== null && 'length' in value;
}

export function asText(value: Value | undefined): string {
  return typeof value === 'string' ? value : unsure();
}

export function asArray(value: Value | undefined): ArrayValue {
  return typeof value === 'object' && value && 'elements' in value ? value : unsure();
}

export function asRecord(value: Value | undefined): RecordValue {
  return typeof value === 'object' && value && 'fields' in value ? value : unsure();
}
