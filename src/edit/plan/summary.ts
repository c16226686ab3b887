import { keyParts } from './keys.js';
import type { Plan, Source } from './plan.js';

/** What can be edited and what cannot, a line for each point. */
export function summarise({ sources, columns, refusals }: Plan): string[] {
  const { insert, delete: remove } = refusals;
  const closed =
    insert?.reason === remove?.reason ? { 'INSERT or DELETE': insert } : { INSERT: insert, DELETE: remove };
  return [
    `editing ${sources.map(describeSource).join(' and ')}`,
    ...columns.flatMap(({ name, refusals: { update } }) =>
      update ? `Column "${name}" is read-only: ${update.reason}.` : [],
    ),
    ...Object.entries(closed).flatMap(([what, refusal]) => (refusal ? `No ${what}: ${refusal.reason}.` : [])),
  ];
}

function describeSource({ table, alias, key }: Source): string {
  const parts = keyParts(key).map(({ sql }) => sql);
  return `${table.sql}${alias === undefined ? '' : ` ${alias}`} by ${key.kind} (${parts.join(', ')})`;
}
