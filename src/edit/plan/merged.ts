import { type Attribute, storedAttribute, storedTable } from '../../catalog/tables.js';
import { INTEGERS } from '../../catalog/types.js';
import type { JoinExpr } from '../../sql/parser.js';
import { type Field, type Occurrence, type Origin, originsOf } from './scope.js';

export const MERGED =
  "the join merges it from two tables, and no foreign key says which one refers to the other; select it with its table's name";

/** The one column that USING or NATURAL makes out of two. */
export function merge({ jointype }: JoinExpr, name: string, left: Field = {}, right: Field = {}): Field {
  if (jointype === 'JOIN_LEFT') return { ...left, name };
  if (jointype === 'JOIN_RIGHT') return { ...right, name };
  if (jointype === 'JOIN_FULL' || !left.origin) {
    return { name, reason: "the join merges it from both of its sides; select it with its table's name" };
  }
  return { name, origin: left.origin, merged: [...(left.merged ?? []), ...originsOf(right)] };
}

const TEXTS: ReadonlySet<string> = new Set(['text', 'varchar']);

/** Whether equal values of the two are the same value, with nothing lost in a cast or overlooked by a collation. */
function interchangeable(a: Attribute, b: Attribute): boolean {
  if (a.nondeterministic || b.nondeterministic) return false;
  const bothIn = (types: ReadonlySet<string>): boolean => [a, b].every(({ type }) => types.has(type.builtIn ?? ''));
  return a.type.sql === b.type.sql || bothIn(INTEGERS) || bothIn(TEXTS);
}

/** Those columns of tables whose value a field shows. */
export function equalOrigins(field: Field): Origin[] {
  const [first, ...others] = originsOf(field);
  return first ? [first, ...others.filter(({ attribute }) => interchangeable(first.attribute, attribute))] : [];
}

/** Settles which table a merged column is written to. It stays merged, and so read-only, if nothing says. */
export function chooseSide(field: Field, named: Occurrence | undefined): Field {
  const { origin, merged } = field;
  if (!origin || !merged) return field;
  const sides = equalOrigins(field);
  const all = originsOf(field);
  const unreferenced = all.filter((side) => !all.some((other) => refersTo(other, side)));
  const referring = all.length > 1 && unreferenced.length === 1 && sides.find((side) => side === unreferenced[0]);
  const chosen = origin.occurrence === named ? origin : referring || sides.find((side) => side.occurrence === named);
  return chosen ? { name: field.name, origin: chosen } : field;
}

function refersTo(from: Origin, to: Origin): boolean {
  const number = ({ occurrence, attribute }: Origin): number | undefined =>
    storedAttribute(occurrence.table, attribute)?.number;
  return storedTable(from.occurrence.table).foreignKeys.some(
    ({ table, referencing, referenced }) =>
      table === storedTable(to.occurrence.table).oid &&
      referencing.some((own, part) => own === number(from) && referenced[part] === number(to)),
  );
}
