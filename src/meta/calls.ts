import { FUNCTIONS, missingFunctions } from '../functions/index.js';
import type { Backend } from '../sql/backend.js';
import type { Node } from '../sql/parser.js';
import { arrayLiteral } from '../sql/quote.js';
import { catalogName } from '../sql/shape.js';
import { visitNodes } from '../sql/tree.js';
import type { Work } from '../sql/work.js';

const NAMES = new Set(FUNCTIONS.map(({ name }) => name));
const missingByVersion = new Map<number, ReadonlySet<string>>();

/** The functions that some server lacks. */
export const SUPPLIED: readonly string[] = missingFunctions(0);

export function isFunction(name: string): boolean {
  return NAMES.has(name);
}

export function isMissing(name: string, serverVersion: number): boolean {
  if (!missingByVersion.has(serverVersion))
    missingByVersion.set(serverVersion, new Set(missingFunctions(serverVersion)));
  return missingByVersion.get(serverVersion)?.has(name) ?? false;
}

/** The functions that a statement calls and the server lacks. */
export function* missingCalls(tree: Node, serverVersion: number): Work<string[]> {
  const names = new Set<string>();
  yield* visitNodes(tree, 'FuncCall', ({ funcname }) => {
    const name = catalogName(funcname) ?? '';
    if (isMissing(name, serverVersion)) names.add(name);
  });
  return [...names];
}

const ON_SEARCH_PATH = `
  SELECT FROM pg_catalog.pg_proc
   WHERE proname OPERATOR(pg_catalog.=) ANY ($1::pg_catalog.name[]) AND pg_catalog.pg_function_is_visible(oid)`;

/** Never cached, since another connection can create such a function at any time. */
export async function userHasAny(backend: Backend, names: readonly string[]): Promise<boolean> {
  return (await backend.run({ sql: ON_SEARCH_PATH, parameters: [arrayLiteral(names)] })).rowCount > 0;
}
