import { type Attribute, userAttributes } from '../../catalog/tables.js';
import type { SelectStmt } from '../../sql/parser.js';
import { quoteName } from '../../sql/quote.js';
import { nameParts } from '../../sql/shape.js';
import type { Replacement } from '../../sql/text.js';
import type { Column } from '../../wire/values.js';
import type { Clauses } from './clauses.js';
import type { Occurrence, Origin } from './scope.js';

const PREFIX = 'pgmeta key ';

/** Adds to a query the key columns that it does not select, passing each out through the sub-selects around it. */
export class HiddenKeys {
  private readonly shown: readonly (Origin | undefined)[];
  private readonly targets = new Map<SelectStmt, { expression: string; name: string }[]>();
  private count = 0;

  constructor(shown: readonly (Origin | undefined)[]) {
    this.shown = shown;
  }

  /** Columns in a row, shown and hidden. */
  get width(): number {
    return this.shown.length + this.count;
  }

  /** Where a row will hold this attribute. */
  locate(occurrence: Occurrence, attribute: Attribute): number {
    const index = this.shown.findIndex((origin) => origin?.occurrence === occurrence && origin.attribute === attribute);
    if (index >= 0) return index;
    let expression = reference(occurrence, attribute);
    occurrence.selects.forEach((select, level) => {
      // A name for each level, since a * may pass out the inner one as well.
      const name = quoteName(`${PREFIX}${this.count}.${level}`);
      this.targets.set(select, [...(this.targets.get(select) ?? []), { expression, name }]);
      expression = name;
    });
    return this.shown.length + this.count++;
  }

  replacements(clauses: Clauses): Replacement[] {
    return [...this.targets].flatMap(([select, targets]) => {
      const list = targets.map(({ expression, name }) => `${expression} AS ${name}`);
      // The groups hold the key already, so they stay the same. But the server does not know it under this name.
      const keys = select.groupClause
        ? [
            clauses.appendGroups(
              select,
              targets.map(({ expression }) => expression),
            ),
          ]
        : [];
      return [clauses.appendTargets(select, list), ...keys];
    });
  }
}

/** How the SELECT that mentions a table names one of its attributes. */
export function reference({ table, alias }: Occurrence, attribute: Attribute): string {
  if (alias?.aliasname === undefined) return `${table.sql}.${attribute.sql}`;
  const renamed = nameParts(alias.colnames)[userAttributes(table).indexOf(attribute)];
  return `${quoteName(alias.aliasname)}.${quoteName(renamed ?? attribute.name)}`;
}

/** The indexes of a result's columns, less the copies of hidden keys that a * has passed out. */
export function wantedColumns(columns: readonly Column[], shown: number, width: number): number[] {
  const firstKey = columns.length - (width - shown);
  return columns.flatMap(({ name }, index) => (index < firstKey && name.startsWith(PREFIX) ? [] : index));
}
