import { constants } from 'node:buffer';
import type { Backend } from '../../sql/backend.js';
import { limitExceeded } from '../../sql/limits.js';
import type { Encoding } from '../../wire/encoding.js';
import { MAX_DIMENSIONS, MAX_ELEMENTS, parseArray, printArray } from './array-text.js';
import {
  type ArrayValue,
  asArray,
  asRecord,
  asText,
  type DataType,
  type Dimension,
  type Scalar,
  type ScalarType,
  unsure,
  type Value,
} from './value.js';

/** Call before building a value of this many bytes. */
export function checkSize(bytes: number, { limits }: Backend): void {
  if (bytes > limits.maxBytes) {
    throw limitExceeded(limits, 'maxBytes', 'the local answer', 'Without the tag, the server computes it.');
  }
  // Quoting can double it.
  if (2 * bytes > constants.MAX_STRING_LENGTH) unsure();
}

export function parseValue(text: string, type: DataType): Value {
  if (type.kind === 'record') unsure();
  return type.kind === 'array' ? parseArray(text, type.element) : type.parse(text);
}

export function printValue(value: Value, backend: Backend): Scalar {
  if (value === null || typeof value === 'string') return value;
  // The only local record holds numbers, which need no quotes.
  if ('fields' in value) return `(${value.fields.join(',')})`;
  checkArraySize(value, backend);
  return [...printArray(value)].join('');
}

/** As `printValue`, but other connections get their turn during a long array. */
export async function printPolitely(value: Value, backend: Backend): Promise<Scalar> {
  if (value === null || typeof value === 'string' || 'fields' in value) return printValue(value, backend);
  checkArraySize(value, backend);
  let text = '';
  for (const piece of printArray(value)) {
    if (text !== '') await backend.breathe();
    text += piece;
  }
  return text;
}

function checkArraySize({ elements }: ArrayValue, backend: Backend): void {
  const bytes = elements.reduce((sum, element) => sum + (element?.length ?? 0) + 1, 0);
  checkSize(bytes, backend);
}

export function receiveValue(bytes: Buffer, type: DataType, encoding: Encoding): Value {
  if (type.kind === 'record') unsure();
  return type.kind === 'array' ? receiveArray(bytes, type.element, encoding) : type.receive(bytes, encoding);
}

function receiveArray(bytes: Buffer, type: ScalarType, encoding: Encoding): ArrayValue {
  let offset = 0;
  const advance = (length: number): number => {
    if (length < 0 || offset + length > bytes.length) unsure();
    offset += length;
    return offset - length;
  };
  const integer = (): number => bytes.readInt32BE(advance(4));

  const [depth, flags, oid] = [integer(), integer(), integer()];
  if (depth < 0 || depth > MAX_DIMENSIONS || (flags !== 0 && flags !== 1) || oid !== type.oid) unsure();
  const dimensions = Array.from({ length: depth }, (): Dimension => ({ length: integer(), lower: integer() }));
  if (dimensions.some(({ length, lower }) => length < 0 || length > MAX_ELEMENTS || Math.abs(lower) > 1e9)) unsure();
  const count = dimensions.reduce((product, { length }) => product * length, Math.min(depth, 1));
  if (count > MAX_ELEMENTS) unsure();

  const elements: Scalar[] = [];
  while (elements.length < count) {
    const length = integer();
    elements.push(length === -1 ? null : type.receive(bytes.subarray(advance(length), offset), encoding));
  }
  return offset === bytes.length ? { dimensions: count === 0 ? [] : dimensions, elements } : unsure();
}

export function sendValue(value: Value, type: DataType, backend: Backend): Buffer | null {
  const { encoding } = backend;
  if (value === null) return null;
  if (type.kind === 'scalar') return type.send(asText(value), encoding);
  if (type.kind === 'record') {
    const fields = type.fields.flatMap((field, index) => {
      const bytes = field.type.send(asText(asRecord(value).fields[index]), encoding);
      return [field.type.oid, bytes.length, bytes];
    });
    return pack([type.fields.length, ...fields]);
  }
  const array = asArray(value);
  checkArraySize(array, backend);
  const parts: (number | Buffer)[] = [array.dimensions.length, Number(array.elements.includes(null)), type.element.oid];
  for (const { length, lower } of array.dimensions) parts.push(length, lower);
  for (const element of array.elements) {
    const bytes = element === null ? undefined : type.element.send(element, encoding);
    if (bytes) parts.push(bytes.length, bytes);
    else parts.push(-1);
  }
  return pack(parts);
}

/** A number becomes a 32-bit integer. */
function pack(parts: readonly (number | Buffer)[]): Buffer {
  const size = parts.reduce<number>((sum, part) => sum + (typeof part === 'number' ? 4 : part.length), 0);
  const packed = Buffer.allocUnsafe(size);
  let offset = 0;
  for (const part of parts) {
    offset = typeof part === 'number' ? packed.writeInt32BE(part, offset) : offset + part.copy(packed, offset);
  }
  return packed;
}
