import type { ForeignKey, KeyEnd } from '../../../catalog/foreign-keys.js';
import { type Attribute, storedAttribute, storedTable } from '../../../catalog/tables.js';
import type { Backend } from '../../../sql/backend.js';
import { each, paced } from '../../../sql/work.js';
import { listRows } from '../../draft/error.js';
import type { Value } from '../../draft/values.js';
import type { Write } from '../../draft/writes.js';

/**
 * Finds staged values that refer to a row which the edit deletes. No count of stored rows would show them.
 * They are compared as text, since the server might fail to read them.
 */
export async function danglingReferences(
  backend: Backend,
  writes: readonly Write[],
  keys: readonly ForeignKey[],
): Promise<string[]> {
  const tables = new Set(writes.map(({ source }) => storedTable(source.table).oid));
  const sentences: string[] = [];
  for (const { referencing, referenced } of keys) {
    if (!tables.has(referencing.oid) || !tables.has(referenced.oid)) continue;
    const gone = new Set<string | undefined>();
    const back = new Set<string | undefined>([undefined]);
    const referring = new Map<number, string | undefined>();
    function visit(write: Write): void {
      const assigned = (attribute: Attribute): Value | undefined => write.assignments.get(attribute)?.value;
      const held = (attribute: Attribute): Value | undefined =>
        write.key[write.source.key.attributes.indexOf(attribute)] ?? write.expected.get(attribute)?.value;
      if (write.action === 'delete') gone.add(valuesAt(referenced, write, held));
      else {
        back.add(valuesAt(referenced, write, assigned));
        const values = valuesAt(referencing, write, assigned);
        if (values !== undefined) referring.set(write.row, values);
      }
    }
    await paced(backend, each(writes, visit));
    const rows = [...referring].flatMap(([row, values]) => (gone.has(values) && !back.has(values) ? row : []));
    if (rows.length > 0)
      sentences.push(`${listRows(rows)} will refer to a row of ${referenced.sql} that this edit deletes`);
  }
  return sentences;
}

/** Undefined unless the write is to that end's table, and has a value for each of its columns. */
function valuesAt(
  end: KeyEnd,
  { source }: Write,
  valueIn: (attribute: Attribute) => Value | undefined,
): string | undefined {
  if (storedTable(source.table).oid !== end.oid) return undefined;
  const values = end.columns.map(({ number }) => {
    const attribute = source.table.attributes.find((own) => storedAttribute(source.table, own)?.number === number);
    return attribute && valueIn(attribute);
  });
  return values.every((value) => typeof value === 'string') ? values.join('\0') : undefined;
}
