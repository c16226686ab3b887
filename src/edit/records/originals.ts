import type { Settings } from '../../catalog/settings.js';
import { type Attribute, loadCatalog, storedAttribute, type Table, userAttributes } from '../../catalog/tables.js';
import type { Backend } from '../../sql/backend.js';
import { mapPaced } from '../../sql/work.js';
import type { Stored } from '../draft/values.js';
import type { Write } from '../draft/writes.js';
import type { Plan, Source } from '../plan/plan.js';
import { orAltered } from './altered.js';
import { POSITION, recordsWith } from './keys.js';
import { exactOverrides, under } from './settings.js';
import { ask, type Reply, type Trip } from './trip.js';

/** What UNDO needs of a record beyond what the result holds of it. */
export interface Original {
  /** Where it was, which may be an inheritance child of the query's table. */
  readonly table: Table;
  readonly attributes: readonly Attribute[];
  /** Undefined if they are too large to keep. */
  readonly values: readonly Stored[] | undefined;
}

export type Originals = Map<Write, Original>;

/** The attributes of a deleted row that this role can read, and write back. A view may show one of them twice. */
export function restorable(table: Table): Attribute[] {
  const writable = userAttributes(table).filter(
    ({ computed, granted }) => granted.select && granted.insert && (computed === null || computed === 'identity'),
  );
  const byStored = new Map(writable.toReversed().map((one) => [storedAttribute(table, one) ?? one, one]));
  return [...byStored.values()].reverse();
}

/** The server prints xml with no declaration, and a function or an operator by a name that others may share. */
const WHOLE_AS: Readonly<Record<string, string>> = { xml: 'text', regproc: 'oid', regoper: 'oid' };

/** The cast under which an attribute's values print whole. Empty if they need none. */
export function wholeCast({ type }: Attribute): string {
  const whole = WHOLE_AS[(type.element ?? type).builtIn ?? ''];
  return whole ? `::pg_catalog.${whole}${type.element ? '[]' : ''}` : '';
}

export function printsLess(attribute: Attribute): boolean {
  return wholeCast(attribute) !== '';
}

/** The oid of the inheritance child that holds a write's record, if one does. */
export function childOid({ source: { table, key }, key: values }: Write): number | undefined {
  const oid = Number(values[key.attributes.findIndex(({ name }) => name === 'tableoid')] ?? table.oid);
  return table.kind === 'p' || oid === table.oid ? undefined : oid;
}

/** Whether the server holds text that the client's encoding cannot. */
export function mayNotFitEncoding(backend: Backend): boolean {
  const [client, server] = [backend.setting('client_encoding'), backend.setting('server_encoding')];
  return client !== server && client !== 'UTF8' && client !== 'SQL_ASCII' && server !== 'SQL_ASCII';
}

export function selectOriginals(
  trip: Trip,
  plan: Plan,
  present: Settings,
  writes: readonly Write[],
): Reply<Promise<Originals>> {
  const originals: Originals = new Map();
  const read = (
    to: Trip,
    source: Source,
    own: readonly Write[],
    attributes: readonly Attribute[],
  ): Reply<Promise<void>> => selectValues(to, { plan, present, source, writes: own, attributes }, originals);
  const replies = plan.sources.flatMap((source) => {
    const shown = new Set(source.cells.values());
    const lossy = [...shown].filter(printsLess);
    const updates = writes.filter(
      (write) =>
        write.source === source && write.action === 'update' && lossy.some((one) => write.assignments.has(one)),
    );
    return updates.length > 0 ? read(trip, source, updates, lossy) : [];
  });
  const deletes = writes.filter(({ action }) => action === 'delete');
  const source = deletes[0]?.source;
  if (source) replies.push(read(trip, source, deletes, unheld(source, source.table)));
  return async () => {
    for (const reply of replies) await reply();
    // The parent shows neither which columns a child has added, nor their values.
    for (const child of source ? await readChildren(trip.backend, source, deletes) : []) {
      const own = deletes.filter((write) => childOid(write) === child.table.oid);
      await ask(trip.backend, (next) => read(next, child, own, unheld(child, child.table)));
    }
    return originals;
  };
}

function unheld({ cells }: Source, table: Table): Attribute[] {
  const held = new Set([...cells.values()].map(({ name }) => name));
  return restorable(table).filter((attribute) => !held.has(attribute.name) || printsLess(attribute));
}

/** The children that hold these records and that the role may read and write, each in the place of the source's table. */
async function readChildren(backend: Backend, source: Source, deletes: readonly Write[]): Promise<Source[]> {
  const oids = new Set(source.table.family.length > 1 ? deletes.map(childOid) : []);
  const members = source.table.family.filter(({ oid, reachable }) => oids.has(oid) && reachable);
  if (members.length === 0) return [];
  const references = members.map(({ schema, name }) => ({ schemaname: schema, relname: name }));
  const catalog = await loadCatalog(backend, references, []);
  return references.flatMap((reference) => {
    const table = catalog.table(reference);
    return table?.attributes.every(({ granted }) => granted.select && granted.insert) ? { ...source, table } : [];
  });
}

interface ValuesWanted {
  readonly plan: Plan;
  readonly present: Settings;
  readonly source: Source;
  readonly writes: readonly Write[];
  readonly attributes: readonly Attribute[];
}

/** What a row costs beyond its text, on the wire or in memory. */
const OVERHEAD = 64;

/** A query for the `position` and the `texts` of each record, and whether it `fits` with all smaller ones. */
function printed(backend: Backend, from: string, attributes: readonly Attribute[]): string {
  const texts = attributes.map((attribute) => {
    const { sql } = attribute;
    const text = `pg_catalog.concat(record.${sql}${wholeCast(attribute)})`;
    const sent = mayNotFitEncoding(backend) ? `pg_catalog.encode(pg_catalog.convert_to(${text}, 'UTF8'), 'hex')` : text;
    return `CASE WHEN pg_catalog.num_nulls(record.${sql}) = 0 THEN ${sent} END COLLATE pg_catalog."C"`;
  });
  // The rows are read, kept, and at UNDO put in statements, so they get only a share of the memory.
  const room = Math.floor(Math.min(backend.limits.maxBytes, backend.limits.maxMemory / 8));
  return `
    SELECT position, texts, pg_catalog.sum(size) OVER (ORDER BY size, position) <= ${room} AS fits
    FROM (SELECT ${POSITION}, ARRAY[${texts.join(', ')}] AS texts FROM ${from} OFFSET 0) printed,
         LATERAL (SELECT pg_catalog.sum(COALESCE(pg_catalog.octet_length(one), 0) + 8) + ${OVERHEAD} AS size
                  FROM pg_catalog.unnest(texts) one) measured`;
}

function selectValues(trip: Trip, wanted: ValuesWanted, originals: Originals): Reply<Promise<void>> {
  const { plan, present, source, writes, attributes } = wanted;
  const { backend } = trip;
  const { table } = source;
  const setAll = (original: Original): Promise<unknown> =>
    mapPaced(backend, writes, (one) => originals.set(one, original));
  if (attributes.length === 0) return async () => void (await setAll({ table, attributes, values: [] }));

  const keys = writes.map(({ key }) => key);
  const { from, parameters } = recordsWith(source, keys);
  const list = attributes.map((_, index) => `texts[${index + 1}]`).join(', ');
  const sql = `SELECT ${list}, position FROM (${printed(backend, from, attributes)}) records WHERE fits`;
  const types = attributes.map(({ type }) => type);
  const overrides = exactOverrides(plan.settings, present, types);
  const reply = under(trip, overrides, () => trip.add({ sql, parameters }, orAltered(table)));
  const hex = mayNotFitEncoding(backend);
  return async () => {
    await setAll({ table, attributes, values: undefined });
    await mapPaced(backend, reply().rows, (row) => {
      const write = writes[Number(row.pop()) - 1];
      const values = hex ? row.map((text) => text && Buffer.from(text, 'hex').toString()) : row;
      if (write) originals.set(write, { table, attributes, values });
    });
  };
}

/** Asks which of these deletes have records that are too large to keep. It needs PL/pgSQL, and never fails. */
export function askTooLarge(trip: Trip, deletes: readonly Write[]): Reply<Write[]> {
  const source = deletes[0]?.source;
  const attributes = source ? unheld(source, source.table) : [];
  if (!source || attributes.length === 0) return () => [];
  const keys = deletes.map(({ key }) => key);
  const records = printed(trip.backend, recordsWith(source, keys, true).from, attributes);
  const reply = trip.attempt<number[]>(`SELECT pg_catalog.json_agg(position) FROM (${records}) records WHERE NOT fits`);
  return () => (reply() ?? []).flatMap((position) => deletes[position - 1] ?? []);
}
