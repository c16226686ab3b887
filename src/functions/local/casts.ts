import { readTypeName } from '../builtins/type-names.js';
import { parseValue, printValue } from './codec.js';
import { NUMERIC } from './numeric.js';
import { BOOL, INT2, INT4, INT8, NUMBER_TYPES, OID, REGTYPE, TEXT, UNKNOWN, VARCHAR } from './types.js';
import { asArray, asText, type DataType, type ScalarType, unsure, type Value } from './value.js';

const TEXT_TYPES: readonly DataType[] = [TEXT, VARCHAR, UNKNOWN];
const OID_SOURCES: readonly DataType[] = [INT2, INT4, INT8, REGTYPE];

/** Whether the server would make this cast unasked, as for a function's argument. */
export function castsImplicitly(from: DataType, to: DataType): boolean {
  if (from === to || from === UNKNOWN) return true;
  if (to === OID) return OID_SOURCES.includes(from);
  if (NUMBER_TYPES.includes(from)) return NUMBER_TYPES.indexOf(from) < NUMBER_TYPES.indexOf(to);
  return from === VARCHAR && to === TEXT;
}

/** The explicit cast between two types, for a value that is not NULL. */
export function findCast(from: DataType, to: DataType): (value: Value) => Value {
  if (from.kind === 'scalar' && to.kind === 'scalar') {
    const cast = findScalarCast(from, to);
    return (value) => cast(asText(value));
  }
  if (from.kind === 'array' && to.kind === 'array') {
    const cast = findScalarCast(from.element, to.element);
    return (value) => {
      const { dimensions, elements } = asArray(value);
      return { dimensions, elements: elements.map((element) => (element === null ? null : cast(element))) };
    };
  }
  if (TEXT_TYPES.includes(to)) return printValue;
  return TEXT_TYPES.includes(from) ? (value): Value => parseValue(asText(value), to) : unsure();
}

function findScalarCast(from: ScalarType, to: ScalarType): (value: string) => string {
  if (from === BOOL && TEXT_TYPES.includes(to)) return (value) => (value === 't' ? 'true' : 'false');
  if (from === REGTYPE && to === OID) return (value) => String(readTypeName(value).oid);
  // These go through the text form. Whatever needs rounding or wrapping fails to parse, and so goes to the server.
  const throughText =
    from === to ||
    TEXT_TYPES.includes(from) ||
    TEXT_TYPES.includes(to) ||
    (NUMBER_TYPES.includes(from) && (NUMBER_TYPES.includes(to) || (to === OID && from !== NUMERIC)));
  return throughText ? to.parse : unsure();
}
