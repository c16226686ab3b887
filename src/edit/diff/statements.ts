import type { Attribute } from '../../catalog/tables.js';
import { DEFAULT } from '../draft/values.js';
import type { Write } from '../draft/writes.js';
import { keyParts } from '../plan/keys.js';
import { asciiLiteral, keyCondition, literal, stillHolds } from '../records/conditions.js';

/** The writes of one statement. There is only one, unless they are a ring of rows that refer to each other. */
export type Group = readonly Write[];

/** What APPLY adds to a statement for its own ends. */
export interface Additions {
  where(write: Write): string;
  /** Empty for none. With `packed`, a single column. */
  returning(write: Write, packed: boolean): string;
}

/** The statement, without its semicolon. It hits no row after a conflict. */
export function statementOf(write: Write): string {
  return groupStatement([write]);
}

/** Constraints are checked at the end of a statement, so one statement can write what no order of several can. */
export function groupStatement(group: Group, additions?: Additions, packed = false): string {
  const parts = group.length === 1 ? [group] : partsOf(group);
  const texts = parts.map((part) => {
    const returning = part[0] && additions?.returning(part[0], packed || parts.length > 1);
    // Only what a WITH query returns can be counted.
    const list = returning || (additions && parts.length > 1 ? `'[]'::pg_catalog.text` : '');
    return `${partStatement(part, additions?.where ?? unchangedRecord)}${list && ` RETURNING ${list}`}`;
  });
  if (texts.length === 1) return texts[0] ?? '';
  const queries = texts.map((text, index) => `part_${index + 1} AS (${text})`).join(', ');
  const results = texts.map((_, index) => `TABLE part_${index + 1}`).join(' UNION ALL ');
  return `WITH ${queries} ${additions ? results : 'SELECT'}`;
}

/** Deletes from one table make one part, as do inserts. The writes return their rows in the order of the parts. */
export function partsOf(group: Group): Group[] {
  const parts = new Map<string | Write, Write[]>();
  for (const write of group) {
    const name = write.action === 'update' ? write : `${write.action} ${(write.into ?? write.source.table).oid}`;
    if (!parts.get(name)?.push(write)) parts.set(name, [write]);
  }
  return [...parts.values()];
}

function partStatement(writes: Group, where: (write: Write) => string): string {
  const [first] = writes as [Write];
  const table = (first.into ?? first.source.table).sql;
  if (first.action === 'insert') return `INSERT INTO ${table} ${insertion(writes)}`;
  const condition = writes.length === 1 ? where(first) : writes.map((write) => `(${where(write)})`).join(' OR ');
  if (first.action === 'delete') return `DELETE FROM ${table} WHERE ${condition}`;
  const list = inTableOrder(first.assignments.keys()).map((one) => `${one.sql} = ${assignedLiteral(first, one)}`);
  return `UPDATE ${table} SET ${list.join(', ')} WHERE ${condition}`;
}

function insertion(writes: Group): string {
  const given = new Set<Attribute>();
  for (const { assignments } of writes) {
    for (const [attribute, { value }] of assignments) if (value !== DEFAULT) given.add(attribute);
  }
  if (given.size === 0) return 'DEFAULT VALUES';
  const attributes = inTableOrder(given);
  const rows = writes.map(
    (write) => `(${attributes.map((attribute) => assignedLiteral(write, attribute)).join(', ')})`,
  );
  const overriding = attributes.some(({ computed }) => computed === 'identity') ? ' OVERRIDING SYSTEM VALUE' : '';
  return `(${attributes.map(({ sql }) => sql).join(', ')})${overriding} VALUES ${rows.join(', ')}`;
}

function inTableOrder(attributes: Iterable<Attribute>): Attribute[] {
  return [...attributes].sort((a, b) => a.number - b.number);
}

export function assignedLiteral({ assignments, ascii }: Write, attribute: Attribute): string {
  const assigned = assignments.get(attribute);
  if (!assigned) return 'DEFAULT';
  return (ascii && assigned.column === undefined ? asciiLiteral : literal)(attribute, assigned.value);
}

export function keyConditions({ source, key }: Write): string[] {
  return keyParts(source.key).map((attribute, part) => keyCondition(attribute, key[part] ?? null));
}

/** Finds the record by its key, if it still holds what the user saw in all but the `unguarded` attributes. */
export function unchangedRecord(write: Write, unguarded?: ReadonlySet<Attribute>): string {
  const conditions = new Set(keyConditions(write));
  for (const [attribute, { value, shown }] of write.expected) {
    if (!unguarded?.has(attribute)) conditions.add(stillHolds(attribute, value, shown));
  }
  return [...conditions].join(' AND ');
}
