import type { Edit, Scope } from '../../edit/edit.js';
import { rewriteFunctions } from '../../functions/index.js';
import type { Backend } from '../../sql/backend.js';
import { TokenCursor } from '../../sql/cursor.js';
import { tokensPaced } from '../../sql/paced.js';
import { loadParser } from '../../sql/parser.js';
import { Sql } from '../../sql/text.js';
import type { Parameter } from '../../wire/values.js';
import { bind, readOperand } from './operands.js';

export function scopeOf(backend: Backend, parameters: readonly Parameter[]): Scope {
  return { parameters, rewrite: (statement: Sql): Promise<Sql> => rewriteFunctions(backend, statement) };
}

/** Does what SET does, for a caller that has only the text behind `column =`. Returns the number of rows. */
export async function stageExpression(
  backend: Backend,
  edit: Edit,
  rows: readonly number[],
  columns: readonly number[],
  text: string,
): Promise<number> {
  await loadParser();
  const source = Sql.fromUser(text);
  const input = new TokenCursor(source, await tokensPaced(backend, source), backend);
  const operand = await readOperand(input);
  input.expectEnd();
  const givenFor = await bind(backend, [operand], []);
  return edit.update(
    backend,
    { rows },
    new Map(columns.map((column) => [column, givenFor(operand)])),
    scopeOf(backend, []),
  );
}
