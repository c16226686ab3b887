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

export function parseValue(text: string, type: DataType): Value {
  if (type.kind === 'record') unsure();
  return type.kind === 'array' ? parseArray(text, type.element) : type.parse(text);
}

export function printValue(value: Value): Scalar {
  if (value === null || typeof value === 'string') return value;
  // The only local record holds numbers, which need no quotes.
  return 'fields' in value ? `(${value.fields.join(',')})` : printArray(asArray(value));
}

export function receiveValue(bytes: Buffer, type: DataType, encoding: Encoding): Value {
  if (type.kind === 'record') unsure();
  return type.kind === 'scalar' ? type.receive(bytes, encoding) : receiveArray(bytes, type.element, encoding);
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

  const elements = Array.from({ length: count }, () => {
    const length = integer();
    return length === -1 ? null : type.receive(bytes.subarray(advance(length), offset), encoding);
  });
  return offset === bytes.length ? { dimensions: count === 0 ? [] : dimensions, elements } : unsure();
}

export function sendValue(value: Value, type: DataType, encoding: Encoding): Buffer | null {
  if (value === null) return null;
  if (type.kind === 'scalar') return type.send(asText(value), encoding);
  if (type.kind === 'record') {
    const fields = type.fields.flatMap((field, index) => {
      const bytes = field.type.send(asText(asRecord(value).fields[index]), encoding);
      return [field.type.oid, bytes.length, bytes];
    });
    return pack([type.fields.length, ...fields]);
  }
  const { dimensions, elements } = asArray(value);
  const bounds = dimensions.flatMap(({ length, lower }) => [length, lower]);
  const items = elements.flatMap((element) => {
    const bytes = element === null ? undefined : type.element.send(element, encoding);
    return bytes ? [bytes.length, bytes] : [-1];
  });
  return pack([dimensions.length, Number(elements.includes(null)), type.element.oid, ...bounds, ...items]);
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
