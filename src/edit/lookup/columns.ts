import { storedAttribute, storedTable } from '../../catalog/tables.js';
import { type DataType, INTEGERS } from '../../catalog/types.js';
import type { Backend } from '../../sql/backend.js';
import { arrayLiteral } from '../../sql/quote.js';
import type { Plan, PlanColumn } from '../plan/plan.js';

export type Kind = 'number' | 'boolean' | 'enum' | 'date' | 'time' | 'timestamp' | 'json' | 'jsonb' | 'array' | 'other';

/** What the plan knows of a column. */
export interface Traits {
  readonly kind: Kind;
  readonly key: boolean;
  /** The server's words for a NULL here, if the column is NOT NULL. */
  readonly notNull: string | undefined;
  /** Whether DEFAULT gives NULL. */
  readonly nullByDefault: boolean;
}

const KINDS: ReadonlyMap<string, Kind> = new Map([
  ...[...INTEGERS, 'oid', 'float4', 'float8', 'numeric'].map((name) => [name, 'number'] as const),
  ['bool', 'boolean'],
  ['date', 'date'],
  ['time', 'time'],
  ['timetz', 'time'],
  ['timestamp', 'timestamp'],
  ['timestamptz', 'timestamp'],
  ['json', 'json'],
  ['jsonb', 'jsonb'],
]);

export function traitsOf({ type, origin }: PlanColumn): Traits {
  if (!origin) return { kind: kindOf(type), key: false, notNull: undefined, nullByDefault: false };
  const { source, attribute } = origin;
  const where = `column "${(storedAttribute(source.table, attribute) ?? attribute).name}" of relation "${storedTable(source.table).name}"`;
  return {
    kind: kindOf(type),
    key: source.key.attributes.includes(attribute),
    notNull: attribute.notNull ? `null value in ${where} violates not-null constraint` : undefined,
    nullByDefault: attribute.default === null && !attribute.computed,
  };
}

function kindOf({ kind, builtIn, element }: DataType): Kind {
  if (kind === 'enum') return kind;
  if (kind === 'array') return element?.delimiter === ',' ? kind : 'other';
  return KINDS.get(builtIn ?? '') ?? 'other';
}

// Finding an enum by its name in a cast would take a privilege on its schema.
const LABELS = `
  SELECT given, pg_catalog.json_agg(enumlabel ORDER BY enumsortorder)
  FROM pg_catalog.pg_enum JOIN pg_catalog.pg_type t ON t.oid = enumtypid
  JOIN pg_catalog.pg_namespace n ON n.oid = typnamespace
  JOIN pg_catalog.unnest($1::pg_catalog.text[]) given ON given = pg_catalog.format('%I.%I', nspname, typname)
  GROUP BY given`;

/** For each column of an enum, or of an array of one, the labels in their order. */
export async function loadChoices(backend: Backend, { columns }: Plan): Promise<(string[] | null)[]> {
  const enums = columns.map(({ type }) => [type, type.element].find((part) => part?.kind === 'enum')?.sql ?? null);
  const { rows } = await backend.run({ sql: LABELS, parameters: [arrayLiteral([...new Set(enums)])] });
  const labels = new Map(rows.map(([given, json]): [unknown, string[]] => [given, JSON.parse(json ?? '')]));
  return enums.map((name) => labels.get(name) ?? null);
}
