import type { Encoding } from '../../wire/encoding.js';
import { readTypeName, typeByOid, writeTypeName } from '../builtins/type-names.js';
import { compareDecimals, NUMERIC } from './numeric.js';
import { type ArrayType, type DataType, type ScalarType, unsure } from './value.js';

const INTEGER_INPUT = /^[ \t\n\r]*([+-]?\d{1,30})[ \t\n\r]*$/;
/** As the server would print it, and exact as a JavaScript number. */
const PLAIN_INTEGER = /^(?:0|-?[1-9]\d{0,14})$/;

function integerType(oid: number, size: 2 | 4 | 8, signed: boolean): ScalarType {
  const bits = 8 * size;
  const limit = 2 ** (bits - 1);
  const wrap = (value: bigint): bigint => (signed ? BigInt.asIntN(bits, value) : BigInt.asUintN(bits, value));
  return {
    kind: 'scalar',
    oid,
    size,
    parse(text: string): string {
      if (signed && PLAIN_INTEGER.test(text) && Math.abs(Number(text)) < limit) return text;
      const value = BigInt(INTEGER_INPUT.exec(text)?.[1] ?? unsure());
      return wrap(value) === value ? String(value) : unsure();
    },
    receive(bytes: Buffer): string {
      if (bytes.length !== size) unsure();
      if (size === 8) return String(bytes.readBigInt64BE());
      return String(signed ? bytes.readIntBE(0, size) : bytes.readUIntBE(0, size));
    },
    send(value: string): Buffer {
      const bytes = Buffer.allocUnsafe(8);
      bytes.writeBigInt64BE(BigInt(value));
      return bytes.subarray(8 - size);
    },
    compare: compareDecimals,
  };
}

/** Code point order, which is the byte order of UTF-8. UTF-16 would put an emoji before U+E000. */
function compareBytes(a: string, b: string): number {
  const shorter = Math.min(a.length, b.length);
  let index = 0;
  while (index < shorter && a.charCodeAt(index) === b.charCodeAt(index)) index++;
  return (a.codePointAt(index) ?? -1) - (b.codePointAt(index) ?? -1);
}

function textType(oid: number): ScalarType {
  return {
    kind: 'scalar',
    oid,
    size: -1,
    parse: (text: string): string => text,
    receive: (bytes: Buffer, encoding: Encoding): string => (bytes.includes(0) ? unsure() : encoding.decode(bytes)),
    send: (value: string, encoding: Encoding): Buffer => encoding.encode(value),
    compare: compareBytes,
  };
}

export const INT2 = integerType(21, 2, true);
export const INT4 = integerType(23, 4, true);
export const INT8 = integerType(20, 8, true);
export const OID = integerType(26, 4, false);
export const TEXT = textType(25);
export const VARCHAR = textType(1043);
/** The type of a quoted literal, a NULL or a parameter that nothing has given a type yet. */
export const UNKNOWN = textType(705);

export const BOOL: ScalarType = {
  kind: 'scalar',
  oid: 16,
  size: 1,
  parse(text: string): string {
    if (/^(?:t|true|y|yes|on|1)$/i.test(text)) return 't';
    return /^(?:f|false|n|no|off|0)$/i.test(text) ? 'f' : unsure();
  },
  receive: (bytes: Buffer): string => (bytes.length !== 1 ? unsure() : bytes[0] ? 't' : 'f'),
  send: (value: string): Buffer => Buffer.of(value === 't' ? 1 : 0),
  compare: compareBytes,
};

const UUID_INPUT = /^([\da-f]{8})-?([\da-f]{4})-?([\da-f]{4})-?([\da-f]{4})-?([\da-f]{12})$/i;

const UUID: ScalarType = {
  kind: 'scalar',
  oid: 2950,
  size: 16,
  parse: (text: string): string => (UUID_INPUT.exec(text) ?? unsure()).slice(1).join('-').toLowerCase(),
  receive: (bytes: Buffer): string => UUID.parse(bytes.toString('hex')),
  send: (value: string): Buffer => Buffer.from(value.replaceAll('-', ''), 'hex'),
  compare: compareBytes,
};

export const REGTYPE: ScalarType = {
  kind: 'scalar',
  oid: 2206,
  size: 4,
  parse(text: string): string {
    const { oid, since } = readTypeName(text);
    return since === undefined ? writeTypeName(oid, null) : unsure();
  },
  receive: (bytes: Buffer, encoding: Encoding): string => writeTypeName(Number(OID.receive(bytes, encoding)), null),
  send: (value: string, encoding: Encoding): Buffer => OID.send(String(readTypeName(value).oid), encoding),
  compare: (a: string, b: string): number => readTypeName(a).oid - readTypeName(b).oid,
};

/** Each casts implicitly to those after it. */
export const NUMBER_TYPES: readonly DataType[] = [INT2, INT4, INT8, NUMERIC];

const SCALAR_TYPES = [BOOL, INT2, INT4, INT8, NUMERIC, OID, REGTYPE, TEXT, UUID, VARCHAR];
const ARRAY_TYPES = SCALAR_TYPES.map(
  (element): ArrayType => ({ kind: 'array', oid: typeByOid(element.oid).arrayOid, size: -1, element }),
);
const BY_OID = new Map<number, DataType>([...SCALAR_TYPES, ...ARRAY_TYPES].map((type) => [type.oid, type]));

export function localType(oid: number): DataType {
  return BY_OID.get(oid) ?? unsure();
}

export function arrayOf(element: DataType): ArrayType {
  return ARRAY_TYPES.find((type) => type.element === element) ?? unsure();
}

/** Whether values of this type, or its elements, have a collation. */
export function isCollatable(type: DataType): boolean {
  const scalar = type.kind === 'array' ? type.element : type;
  return scalar === TEXT || scalar === VARCHAR || scalar === UNKNOWN;
}
