import { keysSetOff } from '../../../catalog/foreign-keys.js';
import { lookUp } from '../../../catalog/queries.js';
import { storedAttribute, storedTable } from '../../../catalog/tables.js';
import type { Backend } from '../../../sql/backend.js';
import { each, paced } from '../../../sql/work.js';
import type { Draft } from '../../draft/draft.js';
import { type Write, WriteSet } from '../../draft/writes.js';
import type { Plan, PlanColumn } from '../../plan/plan.js';
import { accessLookup } from './access.js';
import { danglingReferences } from './dangling.js';
import { locate } from './own-rows.js';
import { sentences } from './sentences.js';
import { Walk } from './walk.js';

/**
 * What foreign keys will do when the staged changes are applied, a sentence for each table and effect.
 *
 * An error from the server would abort the user's transaction, so the catalog is asked first, and a table is read only
 * where that is sure to work. Any other is named, with the reason why its rows were not counted.
 */
export async function consequences(backend: Backend, draft: Draft): Promise<string[]> {
  const { plan } = draft;
  if (!maySetOffKeys(draft)) return [];
  const oids = plan.sources.flatMap(({ table }) => storedTable(table).family.map(({ oid }) => oid));
  const [found, access] = await lookUp(backend, keysSetOff(backend, oids), accessLookup(plan.sources));
  const keys = found.filter(({ enforced }) => enforced);
  if (keys.length === 0) return [];

  const writes = await writesOf(backend, draft);
  const walk = new Walk(backend, keys, access, await locate(backend, writes, keys, access));
  return [...(await sentences(backend, await walk.effects())), ...(await danglingReferences(backend, writes, keys))];
}

/** Most edits delete nothing and change no key, and need no look-up. */
function maySetOffKeys({ plan, changes }: Draft): boolean {
  const referable = referableColumns(plan);
  for (const change of changes.values()) {
    if (change.action === 'delete') return true;
    if (change.action === 'update' && referable.some((column) => change.cells.has(column))) return true;
  }
  return false;
}

/** A foreign key refers to a unique index, which a partition or a child may have on its own. */
function referableColumns({ columns }: Plan): number[] {
  const referable = ({ origin }: PlanColumn): boolean => {
    if (!origin) return false;
    const { family, uniqueIndexes } = storedTable(origin.source.table);
    const number = storedAttribute(origin.source.table, origin.attribute)?.number ?? 0;
    return family.length > 1 || uniqueIndexes.some(({ numbers }) => numbers.includes(number));
  };
  return columns.flatMap((column, index) => (referable(column) ? index : []));
}

/** Less those that a rule turns into something else. */
async function writesOf(backend: Backend, { plan, snapshot, changes }: Draft): Promise<Write[]> {
  const writes = new WriteSet(plan, snapshot);
  await paced(
    backend,
    each(changes, ([number, change]) => writes.add(number, change)),
  );
  return writes.all().filter(({ source, action }) => !storedTable(source.table).redirected.includes(action));
}
