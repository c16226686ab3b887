import { type Attribute, type Table, userAttributes } from '../../catalog/tables.js';
import { PgError, SqlState } from '../../wire/error.js';
import type { Key } from './plan.js';

export type { Key };

/** The best key that the role can read, or why there is none. */
export function chooseKey(table: Table, given: readonly Attribute[] | undefined): Key | string {
  const system = (...wanted: string[]): Attribute[] =>
    wanted.flatMap((name) => table.attributes.filter((attribute) => attribute.number < 0 && attribute.name === name));
  // A unique index spans a table's partitions, but not its inheritance children.
  const child = table.kind !== 'p' && table.family.length > 1 ? system('tableoid') : [];
  if (given) return { kind: 'given key', attributes: [...given, ...child], version: undefined };
  if (table.kind === 'v') return `view ${table.sql} has no key; name its unique columns with the option key (a, b)`;

  const keys = table.uniqueIndexes.flatMap(({ primary, numbers }): Key[] => {
    const attributes = numbers.flatMap((wanted) => userAttributes(table).filter(({ number }) => number === wanted));
    if (!attributes.every(({ notNull }) => notNull)) return [];
    return [
      { kind: primary ? 'primary key' : 'unique index', attributes: [...attributes, ...child], version: undefined },
    ];
  });
  if (!table.family.some(({ foreign }) => foreign)) {
    const attributes = table.kind === 'p' ? system('tableoid', 'ctid') : [...child, ...system('ctid')];
    keys.push({ kind: 'physical address', attributes, version: system('xmin')[0] });
  }
  if (keys.length === 0) {
    return `${table.sql} has rows on a foreign server; name its unique columns with the option key (a, b)`;
  }
  const readable = keys.find((key) => keyParts(key).every(({ granted }) => granted.select));
  return readable ?? `this role may not read the ${keys[0]?.kind} of ${table.sql}`;
}

export function keyParts({ attributes, version }: Key): readonly Attribute[] {
  return version ? [...attributes, version] : attributes;
}

/** A column of the result, and the attribute behind it. */
interface Shown {
  readonly name: string;
  readonly attribute: Attribute;
}

/** Finds the table and the attributes that the option `key` means. It may use the result's names for them. */
export function resolveGivenKey(
  keyNames: readonly string[],
  tables: readonly Table[],
  shown: readonly Shown[],
): { table: Table; attributes: Attribute[] } {
  const lookUp = (table: Table, wanted: string): Attribute | undefined =>
    userAttributes(table).find(({ name }) => name === wanted) ??
    shown.find(({ name, attribute }) => name === wanted && table.attributes.includes(attribute))?.attribute;
  const matches = tables
    .map((table) => ({ table, attributes: keyNames.flatMap((name) => lookUp(table, name) ?? []) }))
    .filter(({ attributes }) => attributes.length === keyNames.length);
  const keyless = matches.filter(({ table }) => typeof chooseKey(table, undefined) === 'string');
  const [match, rival] = keyless.length > 0 ? keyless : matches;
  const key = `key (${keyNames.join(', ')})`;
  if (!match) {
    const where = tables.map(({ sql }) => sql).join(' or ');
    throw new PgError(SqlState.undefinedColumn, `${key} does not name columns of ${where}`);
  }
  if (rival) {
    throw new PgError(SqlState.ambiguousColumn, `${key} fits both ${match.table.sql} and ${rival.table.sql}`, {
      hint: 'Say which with the option table NAME.',
    });
  }
  return match;
}
