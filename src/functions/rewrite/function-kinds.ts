import type { Backend } from '../../sql/backend.js';
import type { FuncCall } from '../../sql/parser.js';
import { nameParts } from '../../sql/shape.js';
import { findFunction } from '../table.js';
import { isCall, type Path } from './walk.js';

export type FunctionKind = 'aggregate' | 'set' | 'volatile';

/** Whether a path is a call of this kind. An aggregate with OVER is a window function, and does not count. */
export type FunctionKinds = (path: Path, kind: FunctionKind) => boolean;

/** What is known with no look-up. */
export const NO_KINDS: FunctionKinds = (path, kind) =>
  kind === 'volatile' && isCall(path) && findFunction(path.value)?.rewrite?.volatile === true;

// By name alone. What is done for one of these kinds is also right for an ordinary function of that name.
const KINDS = `
  SELECT DISTINCT proname, kind
    FROM pg_catalog.pg_proc,
         LATERAL (VALUES ('aggregate', prokind = 'a'), ('set', proretset), ('volatile', provolatile = 'v'))
           AS kinds (kind, applies)
   WHERE applies AND proname = ANY (ARRAY(SELECT pg_catalog.json_array_elements_text($1)::pg_catalog.name))`;

/** A call of a function that is not in the table, and of which the grammar says nothing. */
export function isForeignCall(path: Path): path is Path<FuncCall> {
  return isCall(path) && !findFunction(path.value);
}

/** Asks the catalog about every call among these paths. Nothing is cached, since DDL can change the answer. */
export async function lookUpKinds(backend: Backend, paths: readonly Path[]): Promise<FunctionKinds> {
  const names = new Set(paths.filter(isForeignCall).map(({ value }) => nameOf(value)));
  if (names.size === 0) return NO_KINDS;
  const { rows } = await backend.run({ sql: KINDS, parameters: [JSON.stringify([...names])] });
  const found = new Set(rows.map(([name, kind]) => `${kind} ${name}`));
  return (path, kind) =>
    isForeignCall(path) ? !path.value.over && found.has(`${kind} ${nameOf(path.value)}`) : NO_KINDS(path, kind);
}

function nameOf({ funcname }: FuncCall): string | undefined {
  return nameParts(funcname).at(-1);
}
