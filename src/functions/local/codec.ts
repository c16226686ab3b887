import { constants } from 'node:buffer';
import type { Backend } from '../../sql/backend.js';
import { limitExceeded } from '../../sql/budget.js';
import { BATCH, finish, paced, repeat, type Work } from '../../sql/work.js';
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
  return type.kind === 'array' ? finish(parseArray(text, type.element)) : type.parse(text);
}

/** As `parseValue`, but other connections get their turn during a long array. */
export function parsePolitely(text: string, type: DataType, backend: Backend): Value | Promise<Value> {
  return type.kind === 'array' ? paced(backend, parseArray(text, type.element)) : parseValue(text, type);
}

export function printValue(value: Value, backend: Backend): Scalar {
  if (value === null || typeof value === 'string') return value;
  // The only local record holds numbers, which need no quotes.
  if ('fields' in value) return `(${value.fields.join(',')})`;
  return finish(printArray(value, sizeGuard(backend)));
}

/** As `printValue`, but other connections get their turn during a long array. */
export async function printPolitely(value: Value, backend: Backend): Promise<Scalar> {
  if (value === null || typeof value === 'string' || 'fields' in value) return printValue(value, backend);
  return paced(backend, printArray(value, sizeGuard(backend)));
}

/** Adds up an array's elements as they are written, since a pass of its own would fetch each from memory twice. */
function sizeGuard(backend: Backend): (element: Scalar) => void {
  let bytes = 0;
  return (element) => {
    bytes += (element?.length ?? 0) + 1;
    checkSize(bytes, backend);
  };
}

export function receiveValue(bytes: Buffer, type: DataType, backend: Backend): Value | Promise<Value> {
  const { encoding } = backend;
  if (type.kind === 'record') unsure();
  if (type.kind === 'scalar') return type.receive(bytes, encoding);
  return paced(backend, receiveArray(bytes, type.element, encoding));
}

function* receiveArray(bytes: Buffer, type: ScalarType, encoding: Encoding): Work<ArrayValue> {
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
  yield* repeat(count, () => {
    const length = integer();
    elements.push(length === -1 ? null : type.receive(bytes.subarray(advance(length), offset), encoding));
  });
  return offset === bytes.length ? { dimensions: count === 0 ? [] : dimensions, elements } : unsure();
}

export function sendValue(value: Value, type: DataType, backend: Backend): Buffer | null | Promise<Buffer> {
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
  return paced(backend, sendArray(asArray(value), type.element, backend));
}

function* sendArray({ dimensions, elements }: ArrayValue, type: ScalarType, backend: Backend): Work<Buffer> {
  const admit = sizeGuard(backend);
  const bounds = dimensions.flatMap(({ length, lower }) => [length, lower]);
  const pieces = [pack([dimensions.length, Number(elements.includes(null)), type.oid, ...bounds])];
  for (let start = 0; start < elements.length; start += BATCH) {
    if (start > 0) yield;
    const parts: (number | Buffer)[] = [];
    for (const element of elements.slice(start, start + BATCH)) {
      admit(element);
      const bytes = element === null ? undefined : type.send(element, backend.encoding);
      if (bytes) parts.push(bytes.length, bytes);
      else parts.push(-1);
    }
    pieces.push(pack(parts));
  }
  return Buffer.concat(pieces);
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
