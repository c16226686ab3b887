import { keysSetOff } from '../../../catalog/foreign-keys.js';
import { lookUp } from '../../../catalog/queries.js';
import { storedAttribute, storedTable } from '../../../catalog/tables.js';
import type { Backend } from '../../../sql/backend.js';
import type { Draft } from '../../draft/draft.js';
import type { Write } from '../../draft/writes.js';
import type { Plan, PlanColumn } from '../../plan/plan.js';
import { accessLookup } from './access.js';
import { danglingReferences } from './dangling.js';
import { locate } from './own-rows.js';
import { sentences } from './sentences.js';
import { Walk } from './walk.js';

export interface Consequences {
  /** One for each table and effect. */
  readonly sentences: readonly string[];
  /** The tables in which a cascade will or may write. */
  readonly cascadesInto: ReadonlySet<number>;
}

const NONE: Consequences = { sentences: [], cascadesInto: new Set() };

/**
 * What foreign keys will do when the writes are applied.
 *
 * An error from the server would abort the user's transaction, so the catalog is asked first, and a table is read only
 * where that is sure to work. Any other is named, with the reason why its rows were not counted.
 */
export async function consequences(backend: Backend, { plan }: Draft, all: readonly Write[]): Promise<Consequences> {
  if (!maySetOffKeys(plan, all)) return NONE;
  const oids = plan.sources.flatMap(({ table }) => storedTable(table).family.map(({ oid }) => oid));
  const [found, access] = await lookUp(backend, keysSetOff(backend, oids), accessLookup(plan.sources));
  const keys = found.filter(({ enforced }) => enforced);
  if (keys.length === 0) return NONE;

  // A rule turns some writes into something else.
  const writes = all.filter(({ source, action }) => !storedTable(source.table).redirected.includes(action));
  const effects = await new Walk(backend, keys, access, await locate(backend, writes, keys, access)).effects();
  return {
    sentences: [...(await sentences(backend, effects)), ...(await danglingReferences(backend, writes, keys))],
    cascadesInto: new Set(effects.flatMap(({ kind, key }) => (kind === 'block' ? [] : key.referencing.oid))),
  };
}

/** Most edits delete nothing and change no key, and need no look-up. */
function maySetOffKeys({ columns }: Plan, writes: readonly Write[]): boolean {
  const referable = columns.flatMap(({ origin }) => (origin && isReferable(origin) ? origin.attribute : []));
  return writes.some(
    ({ action, assignments }) =>
      action === 'delete' || (action === 'update' && referable.some((attribute) => assignments.has(attribute))),
  );
}

/** A foreign key refers to a unique index, which a partition or a child may have on its own. */
function isReferable({ source: { table }, attribute }: NonNullable<PlanColumn['origin']>): boolean {
  const { family, uniqueIndexes } = storedTable(table);
  const number = storedAttribute(table, attribute)?.number ?? 0;
  return family.length > 1 || uniqueIndexes.some(({ numbers }) => numbers.includes(number));
}
