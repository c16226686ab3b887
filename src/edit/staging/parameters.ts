import type { Backend } from '../../sql/backend.js';
import type { Draft } from '../draft/draft.js';
import { Bindings, type Expression, type Scope } from './expression.js';
import { type Insertion, outlineInsert } from './insert.js';
import { outline } from './over-rows.js';
import { type Assignments, sortOut } from './update.js';

/** The part of a command that the server would compute. */
export type Computation = Insertion | { readonly assignments: Assignments; readonly where: Expression | undefined };

/** The type that the server finds for each parameter in an expression, by its number. Runs nothing. */
export async function inferTypes(
  backend: Backend,
  draft: Draft,
  computation: Computation,
  scope: Scope,
): Promise<Map<number, number>> {
  const { plan } = draft;
  const bindings = new Bindings(scope);
  const statement =
    'assignments' in computation
      ? outline(plan, { ...sortOut(plan, computation.assignments), where: computation.where }, bindings)
      : await outlineInsert(backend, draft, computation, bindings);
  const { parameterTypes } = await backend.describe(await scope.rewrite(statement), bindings.types);
  return new Map([...bindings.places].map(([number, place]) => [number, parameterTypes[place] ?? 0]));
}
