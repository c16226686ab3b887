import type { Constraint, IndexConstraint, ReferenceConstraint } from '../../catalog/constraints.js';
import { type Attribute, storedTable, type Table, userAttributes } from '../../catalog/tables.js';
import type { Backend } from '../../sql/backend.js';
import { arrayLiteral, quoteName, stringLiteral } from '../../sql/quote.js';
import { mapPaced } from '../../sql/work.js';
import { DEFAULT } from '../draft/values.js';
import type { Write } from '../draft/writes.js';
import { equals } from '../records/conditions.js';
import { keyList, POSITION } from '../records/keys.js';
import { type Reply, Trip } from '../records/trip.js';
import { type Surroundings, storedName } from './surroundings.js';

/** A write that has to run before another, for the sake of a constraint. */
export interface Dependency {
  readonly first: Write;
  readonly constraint: Constraint;
}

export interface Dependencies {
  readonly before: ReadonlyMap<Write, readonly Dependency[]>;
  /** The constraints to which the order may matter, but about which the server could not say how. */
  readonly unknown: readonly Constraint[];
}

/** Without an equality to join by, each row is compared with every other. */
const MOST_COMPARED_IN_PAIRS = 3000;

/** Asks the server which of the values collide and which rows refer to which. Most often there is no need. */
export async function findDependencies(
  backend: Backend,
  writes: readonly Write[],
  { constraints, plpgsql }: Surroundings,
): Promise<Dependencies> {
  const before = new Map<Write, Dependency[]>();
  const sides: { constraint: Constraint; own: Side; referenced: Side | undefined }[] = [];
  for (const constraint of constraints) {
    const own = await sideOf(backend, writes, constraint.table, constraint.columns);
    const referenced =
      constraint.kind === 'foreign key'
        ? await sideOf(backend, writes, constraint.referenced, constraint.referencedColumns)
        : undefined;
    const involved = new Set([...own.writes.slice(0, 2), ...(referenced?.writes.slice(0, 2) ?? [])]);
    if (involved.size > 1 && own.writes.length > 0 && referenced?.writes.length !== 0) {
      sides.push({ constraint, own, referenced });
    }
  }
  // Deletes only give up values and inserts only take them, so they are in order unless a foreign key moves them.
  const referring = sides.some(({ referenced }) => referenced);
  const open = sides.filter(
    ({ own }) => referring || own.writes.filter(({ action }) => action === 'update').length > 1,
  );

  const trip = new Trip(backend);
  const replies = open.map(({ constraint, own, referenced = own }) => {
    if (!plpgsql || !own.attributes || !referenced.attributes) return [];
    return constraint.kind === 'foreign key'
      ? askReferences(trip, constraint, own, referenced)
      : askCollisions(trip, constraint, own);
  });
  await trip.send();
  const unknown: Constraint[] = [];
  for (const [index, { constraint, own }] of open.entries()) {
    const answers = replies[index]?.map((reply) => reply()) ?? [];
    if (answers.length === 0 || answers.includes(undefined) || own.defaults) unknown.push(constraint);
    await mapPaced(backend, answers.flat(), (pair) => {
      const [first, second] = pair ?? [];
      if (!first || !second || first === second) return;
      if (!before.get(second)?.push({ first, constraint })) before.set(second, [{ first, constraint }]);
    });
  }
  trip.release();
  return { before, unknown };
}

/** The writes that touch some columns of a table. */
interface Side {
  readonly writes: readonly Write[];
  readonly columns: readonly string[];
  /** The attribute that shows each column. Undefined unless all can be read, and their new values told. */
  readonly attributes: readonly Attribute[] | undefined;
  /** Whether an update sets one of them to its default, which is not known before it runs. */
  readonly defaults: boolean;
}

async function sideOf(backend: Backend, all: readonly Write[], oid: number, columns: readonly string[]): Promise<Side> {
  const views = new Map<Table, (Attribute | undefined)[] | undefined>();
  /** Undefined for a table that has nothing to do with `oid`. */
  const shownBy = (table: Table): (Attribute | undefined)[] | undefined => {
    const stored = storedTable(table);
    const related = stored.kind === 'v' || stored.family.some((member) => member.oid === oid);
    const attributes = userAttributes(table);
    return related ? columns.map((name) => attributes.find((one) => storedName(table, one) === name)) : undefined;
  };
  const writes: Write[] = [];
  let defaults = false;
  await mapPaced(backend, all, (write) => {
    const { table } = write.source;
    if (!views.has(table)) views.set(table, shownBy(table));
    const shown = views.get(table);
    // A column that is generated or out of sight may follow any other.
    const changes = (one: Attribute | undefined): boolean =>
      one ? one.computed === 'generated' || write.assignments.has(one) : storedTable(table).kind === 'v';
    if (!shown || (write.action === 'update' && !shown.some(changes))) return;
    writes.push(write);
    defaults ||= write.action === 'update' && shown.some((one) => one && write.assignments.get(one)?.value === DEFAULT);
  });
  const [table, rival] = new Set(writes.map(({ source }) => source.table));
  const shown = table && !rival && storedTable(table).oid === oid ? (views.get(table) ?? []) : [];
  const attributes = shown.flatMap((one) => (one?.granted.select && one.computed !== 'generated' ? one : []));
  const known = shown.length > 0 && attributes.length === columns.length && !writes.some(({ ascii }) => ascii);
  return { writes, columns, attributes: known ? attributes : undefined, defaults };
}

const PLACE = '"pgmeta place"';

/** A query for the columns of each write's record, as it is or as the write will leave it. */
function rowsOf({ writes, columns, attributes = [] }: Side, when: 'before' | 'after'): string {
  const [{ source }] = writes as [Write];
  const keys = keyList(
    source,
    writes.map(({ key }) => key),
    { inline: true },
  );
  const select = (list: readonly string[]): string =>
    `SELECT ${POSITION} AS ${PLACE}, ${list.map((one, index) => `${one} AS ${quoteName(columns[index] ?? '')}`).join(', ')}`;
  const join = `JOIN ${source.table.sql} record ON ${keys.condition}`;
  if (when === 'before') return `${select(attributes.map(({ sql }) => `record.${sql}`))} FROM ${keys.from} ${join}`;

  const array = (type: string, element: (write: Write) => string | null): string =>
    `pg_catalog.unnest(${stringLiteral(arrayLiteral(writes.map(element)))}::pg_catalog.${type}[])`;
  const arrays = attributes.flatMap((attribute) => [
    array('bool', ({ assignments }) => (assignments.has(attribute) ? 't' : 'f')),
    array('text', ({ assignments }) => {
      const value = assignments.get(attribute)?.value;
      return typeof value === 'string' ? value : null;
    }),
  ]);
  const names = attributes.map((_, index) => `given${index}, value${index}`).join(', ');
  const list = attributes.map(
    ({ sql, declaredType }, index) =>
      `CASE WHEN NOT staged.given${index} THEN record.${sql}
            WHEN staged.value${index} IS NOT NULL THEN staged.value${index}::${declaredType} END`,
  );
  const stays = array('bool', ({ action }) => (action === 'delete' ? 'f' : 't'));
  return `${select(list)} FROM ${keys.from} LEFT ${join}
          JOIN ROWS FROM (${stays}, ${arrays.join(', ')}) WITH ORDINALITY staged (stays, ${names}, position)
            ON staged.position = ${POSITION} AND staged.stays`;
}

/** Pairs of writes of which the first has to run first. Undefined if the server could not tell. */
type Pairs = (readonly [Write | undefined, Write | undefined])[] | undefined;

/** `condition` joins `first` and `second`, each of which is a side and a query for its rows. */
function askPairs(trip: Trip, first: [Side, string], second: [Side, string], condition: string): Reply<Pairs> {
  const reply = trip.attempt<[number, number][]>(`
    WITH first AS MATERIALIZED (${first[1]}), second AS MATERIALIZED (${second[1]})
    SELECT COALESCE(pg_catalog.json_agg(ARRAY[first.${PLACE}, second.${PLACE}] ORDER BY first.${PLACE}), '[]')
    FROM first JOIN second ON ${condition}`);
  return () => reply()?.map(([a, b]) => [first[0].writes[a - 1], second[0].writes[b - 1]]);
}

/** A value is given up before it is taken. */
function askCollisions(
  trip: Trip,
  { kind, parts, predicate, nullsMatch }: IndexConstraint,
  side: Side,
): Reply<Pairs>[] {
  if ((kind === 'exclusion' || nullsMatch) && side.writes.length > MOST_COMPARED_IN_PAIRS) return [];
  const list = parts.map(({ expression }, index) => `${expression} AS part${index}`).join(', ');
  const entries = (when: 'before' | 'after'): [Side, string] => [
    side,
    `SELECT ${PLACE}, ${list} FROM (${rowsOf(side, when)}) indexed WHERE ${predicate ?? 'true'}`,
  ];
  const matches = parts.map(({ operator }, index) => {
    const [a, b] = [`first.part${index}`, `second.part${index}`];
    return `(${a} ${operator} ${b}${nullsMatch ? ` OR pg_catalog.num_nulls(${a}, ${b}) = 2` : ''})`;
  });
  return [askPairs(trip, entries('before'), entries('after'), matches.join(' AND '))];
}

/** A row is there before another refers to it, and for as long as one does. */
function askReferences(trip: Trip, key: ReferenceConstraint, child: Side, parent: Side): Reply<Pairs>[] {
  const refers = (from: string, to: string): string =>
    (parent.attributes ?? [])
      .map((attribute, part) => {
        const [referenced, referencing] = [key.referencedColumns[part] ?? '', key.columns[part] ?? ''];
        return equals(attribute, `${to}.${quoteName(referenced)}`, `${from}.${quoteName(referencing)}`);
      })
      .join(' AND ');
  return [
    askPairs(trip, [child, rowsOf(child, 'before')], [parent, rowsOf(parent, 'before')], refers('first', 'second')),
    askPairs(trip, [parent, rowsOf(parent, 'after')], [child, rowsOf(child, 'after')], refers('second', 'first')),
  ];
}
