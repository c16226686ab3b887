import type { Node, SelectStmt } from '../../sql/parser.js';
import { endsInStar } from '../../sql/shape.js';
import { each, type Work } from '../../sql/work.js';
import { equalOrigins } from './merged.js';
import {
  type Field,
  find,
  type Grouping,
  names,
  obstruct,
  occurrencesOf,
  positionOf,
  resolve,
  type Scope,
} from './scope.js';

/**
 * Notes what a SELECT's GROUP BY and DISTINCT keep apart in each table that it shows.
 * DISTINCT ON needs no note: it drops rows, but never makes one out of several.
 */
export function* noteGroupings(select: SelectStmt, scope: Scope, fields: readonly Field[]): Work<void> {
  const note = (clause: Grouping['clause'], by: readonly Field[]): void => {
    const origins = by.flatMap(equalOrigins);
    for (const occurrence of occurrencesOf(fields)) {
      const attributes = origins.filter((origin) => origin.occurrence === occurrence).map(({ attribute }) => attribute);
      occurrence.groupings.push({ clause, attributes });
    }
  };
  const items = groupItems(select.groupClause);
  if (items.some((item) => 'GroupingSet' in item)) {
    obstruct(fields, 'ROLLUP, CUBE and GROUPING SETS make rows that are no rows of a table');
  } else if (select.groupClause) {
    const grouped = new Set<Field | undefined>();
    yield* each(items, (item) => grouped.add(groupedField(item, scope, fields)));
    note(
      'GROUP BY',
      [...grouped].filter((field) => field !== undefined),
    );
  }
  // The parser gives a plain DISTINCT as one empty item.
  if (select.distinctClause?.every((item) => Object.keys(item).length === 0)) note('DISTINCT', fields);
}

/** Parentheses around several items mean nothing. */
export function groupItems(items: readonly Node[] = []): Node[] {
  return items.flatMap((item) =>
    'RowExpr' in item && item.RowExpr.row_format === 'COERCE_IMPLICIT_CAST' ? groupItems(item.RowExpr.args) : item,
  );
}

/** In GROUP BY, a column of FROM beats a column of the result that has the same name. */
function groupedField(item: Node, scope: Scope, fields: readonly Field[]): Field | undefined {
  const position = positionOf(item);
  if (position > 0) return fields.slice(0, position).some(({ stretch }) => stretch) ? undefined : fields[position - 1];
  if (!('ColumnRef' in item) || endsInStar(item.ColumnRef.fields)) return undefined;
  const path = names(item.ColumnRef.fields);
  return resolve(scope, path) ?? (path.length === 1 ? find(fields, path[0]) : undefined);
}
