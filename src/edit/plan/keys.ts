import { type Attribute, hasChildren, type Table, userAttributes } from '../../catalog/tables.js';
import { PgError, SqlState } from '../../wire/error.js';
import type { Key } from './plan.js';
import { tableRefusal } from './refusals.js';
import type { Occurrence } from './scope.js';

const GIVE_A_KEY = 'name its unique columns with the option key (a, b)';

/** The best key that the role can read and the query can pass out, or why there is none. */
export function chooseKey(occurrence: Occurrence, given: readonly Attribute[] | undefined): Key | string {
  const { table, groupings, only } = occurrence;
  const keys: Key[] = given
    ? [{ kind: 'given key', attributes: [...given, ...childColumn(table)], version: undefined }]
    : keysOf(table);
  if (keys.length === 0) return whyKeyless(table);

  // Under ONLY, all rows have the same tableoid.
  const constant = only ? childColumn(table) : [];
  let kept = keys;
  for (const { clause, attributes } of groupings) {
    kept = kept.filter((key) => keyParts(key).every((part) => attributes.includes(part) || constant.includes(part)));
    if (kept.length > 0) continue;
    return hasChildren(table) && !only
      ? `${clause} can merge rows of ${table.sql} and of its children, which may have the same key; select FROM ONLY`
      : `${clause} does not hold ${given ? 'the given' : 'a'} key of ${table.sql}, so one row can stand for several`;
  }
  const readable = given ? kept[0] : kept.find(isReadable);
  return readable ?? `this role may not read the ${kept[0]?.kind} of ${table.sql}`;
}

/** Best first. */
function keysOf(table: Table): Key[] {
  const child = childColumn(table);
  const keys = table.uniqueIndexes.flatMap(({ primary, numbers }): Key[] => {
    const attributes = numbers.flatMap((wanted) => userAttributes(table).filter(({ number }) => number === wanted));
    if (!attributes.every(({ notNull }) => notNull)) return [];
    return [
      { kind: primary ? 'primary key' : 'unique index', attributes: [...attributes, ...child], version: undefined },
    ];
  });
  if (table.kind === 'v' || table.family.some(({ foreign }) => foreign)) return keys;
  const attributes = [...(table.kind === 'p' ? system(table, 'tableoid') : child), ...system(table, 'ctid')];
  return [...keys, { kind: 'physical address', attributes, version: system(table, 'xmin')[0] }];
}

function isReadable(key: Key): boolean {
  return keyParts(key).every(({ granted }) => granted.select);
}

function system({ attributes }: Table, wanted: string): Attribute[] {
  return attributes.filter(({ number, name }) => number < 0 && name === wanted);
}

function childColumn(table: Table): Attribute[] {
  return hasChildren(table) ? system(table, 'tableoid') : [];
}

function whyKeyless(table: Table): string {
  const { sql, kind, base } = table;
  const refusals = (['update', 'insert', 'delete'] as const).map((action) => tableRefusal(table, action));
  // No key would make it writable.
  if (refusals[0] && refusals.every((refusal) => refusal)) return refusals[0].reason;
  if (kind !== 'v') return `${sql} has rows on a foreign server; ${GIVE_A_KEY}`;
  if (!base) return `view ${sql} has no key, since a trigger or a rule decides what it writes; ${GIVE_A_KEY}`;
  return base.withChildren
    ? `view ${sql} shows rows of ${base.table.sql} and of its children, which may have the same key; ${GIVE_A_KEY}`
    : `view ${sql} does not show a key of ${base.table.sql}; ${GIVE_A_KEY}`;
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
  const attributeOf = (table: Table, wanted: string): Attribute | undefined =>
    userAttributes(table).find(({ name }) => name === wanted) ??
    shown.find(({ name, attribute }) => name === wanted && table.attributes.includes(attribute))?.attribute;
  const matches = tables
    .map((table) => ({ table, attributes: keyNames.flatMap((name) => attributeOf(table, name) ?? []) }))
    .filter(({ attributes }) => attributes.length === keyNames.length);
  const keyless = matches.filter(({ table }) => table.kind === 'v' || !keysOf(table).some(isReadable));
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
