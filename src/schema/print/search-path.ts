import { lex, type TokenKind } from '../../sql/lexer.js';
import type { Work } from '../../sql/work.js';

/** A script writes the names of pg_catalog bare, so it sets the search path if one of them is among the `shadowed`. */
export function* withSearchPath(statements: readonly string[], shadowed: ReadonlySet<string>): Work<readonly string[]> {
  // CASE, NULLIF and IS DISTINCT FROM look this operator up without writing it.
  let isAtRisk = shadowed.has('=');
  for (const statement of shadowed.size > 0 ? statements : []) {
    yield* lex(statement, (kind, start, end) => {
      isAtRisk ||= statement[start - 1] !== '.' && shadowed.has(nameIn(kind, statement.slice(start, end)));
    });
    yield;
  }
  return isAtRisk ? ['SET search_path = pg_catalog, pg_temp;', ...statements, 'RESET search_path;'] : statements;
}

/** A string can hold a name too, as in `'english'::regconfig`. */
function nameIn(kind: TokenKind, text: string): string {
  return kind === 'quotedName' || kind === 'string' ? text.slice(1, -1) : text.toLowerCase();
}
