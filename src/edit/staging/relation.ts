import { randomBytes } from 'node:crypto';
import type { Backend } from '../../sql/backend.js';
import { quotedElements, quoteName } from '../../sql/quote.js';
import { mapPaced } from '../../sql/work.js';
import type { Draft } from '../draft/draft.js';
import { ROW_NUMBER } from '../plan/columns.js';
import type { Plan, PlanColumn } from '../plan/plan.js';
import { hasLength } from './assignment.js';
import type { Bindings, Expression } from './expression.js';

/** Each character is held as an element, in the array, and in the message that carries the array. */
const BYTES_PER_CHARACTER = 4;

/** Stands for NULL, which an array's text cannot say when array_nulls is off. */
const NO_VALUE = randomBytes(12).toString('base64url');
/** Elements are joined in runs of this many, so that they do not outlive the young generation of the heap. */
const RUN = 64;

/** The edit's rows as an item for FROM, with `_row` and only those columns that some expressions may read. */
export class Relation {
  /** Indexes into the plan's columns. */
  readonly columns: readonly number[];
  /** The table's own name or alias, so that a sub-select can refer to the row as it would in an UPDATE. */
  readonly name: string;
  private readonly plan: Plan;

  constructor(plan: Plan, expressions: readonly Expression[]) {
    const [first] = plan.sources;
    const ofOneTable = first && plan.columns.every(({ origin }) => !origin || origin.source === first);
    this.plan = plan;
    this.name = ofOneTable ? (first.alias ?? first.table.name) : 'edit';
    const references = expressions.flatMap((expression) => expression.references);
    const names = new Set(references.flat());
    const isColumn = plan.columns.some(({ name }) => name === this.name);
    const whole = references.some((parts) => parts[0] === this.name && !parts[1] && (parts.length > 1 || !isColumn));
    this.columns = plan.columns.flatMap(({ name }, index) => (whole || names.has(name) ? index : []));
  }

  /** The arrays that hold some rows. A DEFAULT is NULL there. */
  async arrays(backend: Backend, draft: Draft, numbers: readonly number[]): Promise<string[]> {
    const arrays = [`{${numbers.join(',')}}`];
    for (const column of this.columns) {
      const parts = await mapPaced(backend, runs(numbers), (run) => {
        const texts = run.map((number) => {
          const value = draft.exactValue(number, column);
          return typeof value === 'string' ? value : NO_VALUE;
        });
        const characters = texts.reduce((sum, text) => sum + text.length + 3, 0);
        backend.memory.charge(characters * BYTES_PER_CHARACTER, 'what the expression reads');
        return quotedElements(texts);
      });
      arrays.push(`{${parts.join(',')}}`);
    }
    return arrays;
  }

  /** With no `arrays` it has no rows, which will do for finding types. */
  from(bindings: Bindings, arrays: readonly string[] = []): string {
    const columns = this.columns.flatMap((index) => this.plan.columns[index] ?? []);
    const types = ['int4', ...columns.map(() => 'text')];
    const unnested = types.map((type, index) => {
      const array = arrays[index];
      return `pg_catalog.unnest(${array ? bindings.bind(array) : 'NULL'}::pg_catalog.${type}[])`;
    });
    const list = columns.map(
      (column, index) => `, ${typed(column, `NULLIF(cell${index + 1}, '${NO_VALUE}')`)} AS ${quoteName(column.name)}`,
    );
    return `(SELECT cell0 AS ${ROW_NUMBER}${list.join('')} FROM ROWS FROM (${unnested.join(', ')})
             AS cells (${types.map((_, index) => `cell${index}`).join(', ')})) AS ${quoteName(this.name)}`;
  }
}

/** A domain's checks are left out, since NULL and old values need not pass them. So is a length, which would cut. */
function typed({ type, declaredType, origin }: PlanColumn, text: string): string {
  const scaled = origin?.attribute.hasTypeModifier && type.builtIn !== undefined && !hasLength(type);
  const value = `CAST(${text} AS ${scaled ? declaredType : type.sql})`;
  const { builtIn, kind } = type.element ?? type;
  const collatable = builtIn ? ['text', 'varchar', 'bpchar', 'name'].includes(builtIn) : kind === 'base';
  if (!origin || !collatable) return value;
  // The branch that is never taken lends the value its column's collation.
  return `CASE WHEN false THEN (NULL::${origin.source.table.sql}).${origin.attribute.sql} ELSE ${value} END`;
}

function* runs(numbers: readonly number[]): Generator<number[]> {
  for (let start = 0; start < numbers.length; start += RUN) yield numbers.slice(start, start + RUN);
}
