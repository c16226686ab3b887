import { type Attribute, loadCatalog, type Table, userAttributes } from '../../catalog/tables.js';
import type { Backend } from '../../sql/backend.js';
import type { Stored } from '../draft/values.js';
import type { Write } from '../draft/writes.js';
import type { Source } from '../plan/plan.js';
import { readRecords } from '../records/read.js';

/** The attributes of a deleted row that this role can read, and write back. */
export function restorable(table: Table): Attribute[] {
  return userAttributes(table).filter(
    ({ computed, granted }) => granted.select && granted.insert && (computed === null || computed === 'identity'),
  );
}

/** What a DELETE on a parent cannot return: the child that held the row, and the columns that only the child has. */
export interface ChildPart {
  readonly table: Table;
  readonly values: ReadonlyMap<Attribute, Stored>;
}

/** The oid of the inheritance child that holds a write's record, if one does. */
export function childOid({ source: { table, key }, key: values }: Write): number | undefined {
  const oid = Number(values[key.attributes.findIndex(({ name }) => name === 'tableoid')] ?? table.oid);
  return table.kind === 'p' || oid === table.oid ? undefined : oid;
}

/** Reads that for each of these deletes whose record is in a child that this role may read and write. */
export async function readChildParts(
  backend: Backend,
  source: Source,
  deletes: readonly Write[],
): Promise<Map<Write, ChildPart>> {
  const parts = new Map<Write, ChildPart>();
  const oids = new Set(deletes.map(childOid));
  for (const { oid, schema, name, reachable } of source.table.family) {
    if (!oids.has(oid) || !reachable) continue;
    const reference = { schemaname: schema, relname: name };
    const table = (await loadCatalog(backend, [reference], [])).table(reference);
    if (table?.oid !== oid || !table.attributes.every(({ granted }) => granted.select && granted.insert)) continue;

    const inChild = (inherited: Attribute): Attribute =>
      table.attributes.find((attribute) => attribute.name === inherited.name) ?? inherited;
    const key = { ...source.key, attributes: source.key.attributes.map(inChild) };
    const inherited = source.table.attributes.map(inChild);
    const own = restorable(table).filter((attribute) => !inherited.includes(attribute));
    const writes = deletes.filter((write) => childOid(write) === oid);
    const keys = writes.map((write) => write.key);
    const found = await readRecords(backend, { ...source, table, key }, keys, own);
    writes.forEach((write, index) => {
      const values = found[index]?.[0]?.exact ?? [];
      parts.set(write, { table, values: new Map(own.map((attribute, at) => [attribute, values[at] ?? null])) });
    });
  }
  return parts;
}
