import { DEFAULT } from '../draft/values.js';
import type { Write } from '../draft/writes.js';
import { keyParts } from '../plan/keys.js';
import { keyCondition, literal, stillHolds } from '../records/conditions.js';

/** The statement, without its semicolon. It means the same in any session, and hits no row after a conflict. */
export function statementOf(write: Write): string {
  const table = (write.into ?? write.source.table).sql;
  if (write.action === 'delete') return `DELETE FROM ${table} WHERE ${unchangedRecord(write)}`;
  const assignments = [...write.assignments].sort(([a], [b]) => a.number - b.number);
  if (write.action === 'update') {
    const list = assignments.map(([attribute, { value }]) => `${attribute.sql} = ${literal(attribute, value)}`);
    return `UPDATE ${table} SET ${list.join(', ')} WHERE ${unchangedRecord(write)}`;
  }
  const given = assignments.filter(([, { value }]) => value !== DEFAULT);
  if (given.length === 0) return `INSERT INTO ${table} DEFAULT VALUES`;
  const columns = given.map(([attribute]) => attribute.sql).join(', ');
  const values = given.map(([attribute, { value }]) => literal(attribute, value)).join(', ');
  const overriding = given.some(([{ computed }]) => computed === 'identity') ? ' OVERRIDING SYSTEM VALUE' : '';
  return `INSERT INTO ${table} (${columns})${overriding} VALUES (${values})`;
}

export function keyConditions({ source, key }: Write): string[] {
  return keyParts(source.key).map((attribute, part) => keyCondition(attribute, key[part] ?? null));
}

export function guardsOf({ expected }: Write): string[] {
  return [...expected].map(([attribute, { value }]) => stillHolds(attribute, value));
}

function unchangedRecord(write: Write): string {
  return [...new Set([...keyConditions(write), ...guardsOf(write)])].join(' AND ');
}
