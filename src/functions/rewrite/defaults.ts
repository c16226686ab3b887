import type { Backend } from '../../sql/backend.js';
import type { AlterDomainStmt, AlterTableCmd, Constraint } from '../../sql/parser.js';
import type { Site } from './site.js';
import type { Path } from './walk.js';

/** Says which calls a column or a domain keeps in another form than the user wrote. */
export function noteDefaults(backend: Backend, sites: readonly Site[]): void {
  const stored = sites.filter(({ rewrite, level }) => rewrite.expression && level.enclosing.some(isDefault));
  for (const name of new Set(stored.map((site) => site.name))) {
    backend.notice(`${name}() in DEFAULT is stored as a plain expression`, {
      detail: 'This server lacks the function. The expression does the same, and needs no proxy.',
    });
  }
}

function isDefault({ value }: Path): boolean {
  const { contype, subtype }: Pick<Constraint, 'contype'> & (AlterTableCmd | AlterDomainStmt) = value;
  // 'T' is how the grammar marks ALTER DOMAIN … SET DEFAULT.
  return contype === 'CONSTR_DEFAULT' || subtype === 'AT_ColumnDefault' || subtype === 'T';
}
