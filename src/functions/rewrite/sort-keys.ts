import type { Node, ResTarget, SelectStmt } from '../../sql/parser.js';
import { shapeOf } from '../../sql/shape.js';
import type { Work } from '../../sql/work.js';
import type { Edit } from './edits.js';
import { bareName, distinctKeysOf, mergedNames, sortKeysOf, targetFinder } from './keys.js';
import { isStar, type Operands, unliftable } from './operands.js';
import type { Statement } from './site.js';
import { itemName, targetsOf } from './walk.js';

/** Tells the names that several items of a select list have. */
function sharedNames(targets: readonly ResTarget[]): (name: string | undefined) => boolean {
  const [seen, shared] = [new Set<string | undefined>(), new Set<string | undefined>()];
  for (const name of targets.map(itemName)) (seen.has(name) ? shared : seen).add(name);
  return (name) => name !== undefined && shared.has(name);
}

/** Fits the keys of ORDER BY and DISTINCT ON to a lift's outer query. One that repeats an item becomes its position. */
export function* sortOutside({ extents }: Statement, select: SelectStmt, operands: Operands): Work<Map<object, Edit>> {
  const [targets, keys] = [targetsOf(select), sortKeysOf(select)];
  const [targetOf, isShared, isMerged] = [targetFinder(targets), sharedNames(targets), mergedNames(select)];
  const isPlainDistinct = select.distinctClause !== undefined && distinctKeysOf(select).length === 0;
  const positions = new Map<string, number>();
  /** The shape of all items with a name, or undefined where they differ. */
  const shapesByName = new Map<string | undefined, string | undefined>();
  let hasStar = false;
  for (const [index, target] of keys.length > 0 ? targets.entries() : []) {
    const [shape, name] = [shapeOf(target.val), itemName(target)];
    hasStar ||= isStar(target.val);
    if (!hasStar && !positions.has(shape)) positions.set(shape, index + 1);
    shapesByName.set(name, shapesByName.has(name) && shapesByName.get(name) !== shape ? undefined : shape);
    yield;
  }

  const edits = new Map<object, Edit>();
  const replace = (key: Node, position: number): unknown =>
    edits.set(key, { ...(extents.expression(key) ?? unliftable()), render: () => ` ${position} ` });
  for (const key of keys) {
    yield;
    const name = bareName(key);
    // The name is ambiguous unless its items are equal, and the outer query cannot see that they are.
    if (isShared(name)) replace(key, positions.get(shapesByName.get(name) ?? '') ?? unliftable());
    if (targetOf(key) >= 0) continue;
    const position = positions.get(shapeOf(key));
    // The name could be that of a column in `t.*`, which the inner query would take for the one that USING has merged.
    if (hasStar && isMerged(name)) unliftable();
    else if (position) replace(key, position);
    else if (!isPlainDistinct) yield* operands.addPartsOf(key);
    // Under DISTINCT a key is one of the items, but only the server can tell which, unless it goes by its name.
    else if (!hasStar || name === undefined) unliftable();
  }
  return edits;
}
