import type { Attribute } from '../../catalog/tables.js';
import { type DataType, INTEGERS } from '../../catalog/types.js';
import { stringLiteral } from '../../sql/quote.js';
import { DEFAULT, type Stored, type Value } from '../draft/values.js';

/** Built-in types whose values are equal only if they read the same. */
const STRICTLY_EQUAL = new Set([
  ...INTEGERS,
  ...['bool', 'text', 'varchar', 'name', 'char', 'bytea', 'uuid', 'money', 'bit', 'varbit', 'oid', 'tid', 'xid'],
  ...['date', 'time', 'timetz', 'timestamp', 'timestamptz', 'inet', 'cidr', 'macaddr', 'macaddr8', 'pg_lsn'],
]);

/** Types of which some values cannot be read back from their text. */
const NOT_READ_BACK = new Set(['xml', 'regproc', 'regoper', 'aclitem', 'money']);

/** A literal with no cast, so that the server checks it as an assignment and never cuts it. */
export function literal({ type }: Attribute, value: Value): string {
  if (value === DEFAULT) return 'DEFAULT';
  if (value === null) return 'NULL';
  return INTEGERS.has(type.builtIn ?? '') && /^-?\d+$/.test(value) ? value : stringLiteral(value);
}

/** Compares by the type's own equality, which an index can serve. `value` is an expression of that type. */
export function equals({ type }: Attribute, column: string, value: string): string {
  // An operator on anyenum or anyarray does not take a domain.
  return `${type.underDomain && type.kind !== 'base' ? `${column}::${type.sql}` : column} ${type.equals} ${value}`;
}

export function keyCondition(attribute: Attribute, value: Stored): string {
  const { kind, builtIn } = attribute.type;
  // Without a cast, a literal would be read as an anonymous record, or the name of a regclass as an oid.
  const inferred = kind === 'enum' || (builtIn !== undefined && kind !== 'composite' && !builtIn.startsWith('reg'));
  const cast = inferred ? '' : `::${attribute.type.sql}`;
  return equals(attribute, attribute.sql, literal(attribute, value) + cast);
}

/** The same in ASCII, for a value that the client's encoding may not hold. */
export function asciiLiteral(attribute: Attribute, value: Value): string {
  const text = literal(attribute, value);
  const escaped = text.replace(/[^\0-\x7f]/gu, (character) => {
    return `\\U${(character.codePointAt(0) ?? 0).toString(16).padStart(8, '0')}`;
  });
  return escaped === text || escaped.startsWith('E') ? escaped : `E${escaped}`;
}

/**
 * True only while the column holds this very value. Equality will not always do: json has none, and
 * that of numeric, interval, citext or box overlooks differences that the user can see.
 */
export function stillHolds(attribute: Attribute, value: Stored, shown: Stored = value): string {
  const { sql: column, type } = attribute;
  // A composite of NULLs IS NULL too.
  if (value === null) return `${column} ${type.kind === 'composite' ? 'IS NOT DISTINCT FROM NULL' : 'IS NULL'}`;
  if (equalityIsStrict(attribute, value)) return keyCondition(attribute, value);
  const text = stringLiteral(value);
  if (['numeric', 'json', 'jsonb'].includes(type.builtIn ?? '')) return `${column}::text = ${text}`;
  // concat() calls the output function. Printing both sides makes the settings of the moment cancel out.
  const printed = `pg_catalog.concat(${column}) COLLATE "C"`;
  let same = `${printed} = ${text}`;
  if (type.settings.length > 0 && readsBack(type)) same = `${printed} = pg_catalog.concat(${text}::${type.sql})`;
  else if (shown !== null && shown !== value) same = `${printed} IN (${text}, ${stringLiteral(shown)})`;
  return value === '' ? `${column} IS NOT NULL AND ${same}` : same;
}

/** Whether any value's exact text can be cast back to it, by any role under any settings. */
export function readsBack({ builtIn, kind, element }: DataType): boolean {
  if (builtIn === undefined || kind === 'composite' || NOT_READ_BACK.has(builtIn)) return false;
  return element === undefined || (!element.underDomain && readsBack(element));
}

function equalityIsStrict({ type, hasTypeModifier, nondeterministic }: Attribute, value: string): boolean {
  if (nondeterministic) return false;
  if (type.builtIn === 'float4' || type.builtIn === 'float8') return Number(value) !== 0;
  // A modifier fixes the scale or the padding.
  if (type.builtIn === 'numeric' || type.builtIn === 'bpchar') return hasTypeModifier;
  if (type.kind === 'enum') return !type.underDomain;
  return type.builtIn !== undefined && STRICTLY_EQUAL.has((type.element ?? type).builtIn ?? '');
}
