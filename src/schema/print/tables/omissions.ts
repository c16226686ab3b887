import type { Column } from '../../model/columns.js';
import type { Index } from '../../model/indexes.js';
import type { Table } from '../../model/tables.js';
import type { Script } from '../script.js';
import { validDefinition } from './constraints.js';
import { keepsColumnOrder, parentsDisagree } from './layout.js';

/** Says in what a table that the script makes will differ from this one. */
export function noteOmissions(script: Script, table: Table, serverVersion: number): void {
  const { name } = table;
  for (const publication of table.publications) {
    script.omit(`the script leaves out what publication ${publication} says about ${name}`, '\\dRp+ shows it.');
  }
  for (const constraint of table.disabledConstraints) {
    script.omit(`the triggers of constraint ${constraint} were disabled or changed, and the script leaves that out`);
  }
  if (table.persistence === 't') {
    script.omit(`the script has no ON COMMIT clause, since no catalog tells whether ${name} has one`);
  }
  for (const { isDetaching, missingIndexes } of table.parents) {
    if (isDetaching) script.omit(`${name} is being detached, and the script attaches it`);
    for (const index of missingIndexes)
      script.omit(`${name} has no part of index ${index}, and the script makes one, which may clash with its own`);
  }
  for (const { bareName, constraint, parentConstraintType } of table.indexes) {
    if (parentConstraintType && parentConstraintType !== constraint?.type) {
      script.omit(
        `constraint ${bareName} stands for one of another kind in the parent, and the script adds that one too`,
      );
    }
  }
  for (const column of table.columns.filter((candidate) => isGeneratedUnlikeParent(candidate, serverVersion))) {
    script.omit(`the server will refuse the script, since column ${column.name} is not generated as it is in a parent`);
  }
  if (table.partitionBound) noteDuplicates(script, table);
  else noteInheritance(script, table);
}

/** ATTACH PARTITION pairs each foreign key and index of the parent with the first of the partition's that fits. */
function noteDuplicates(script: Script, { constraints, indexes }: Table): void {
  const keys = constraints.filter(({ type, isLocal }) => type === 'f' && !isLocal);
  const groups = [
    ...alike(keys, validDefinition),
    ...alike(
      indexes.filter(({ parent }) => parent),
      shapeOf,
    ),
  ];
  for (const group of groups.filter((members) => members.some(({ isAsInherited }) => !isAsInherited))) {
    const names = group.map(({ name }) => name).join(' and ');
    script.omit(`${names} are alike, so the script may attach each to the parent of the other`);
  }
}

/** The groups of two or more. */
function alike<Item>(items: readonly Item[], keyOf: (item: Item) => string): Item[][] {
  const groups = new Map<string, Item[]>();
  for (const item of items) groups.set(keyOf(item), [...(groups.get(keyOf(item)) ?? []), item]);
  return [...groups.values()].filter(({ length }) => length > 1);
}

/** An index without its name and its storage options. */
function shapeOf({ definition, bareName, constraint }: Index): string {
  return `${constraint?.type} ${definition.replace(`INDEX ${bareName} `, '').replace(/ WITH \([^)]*\)/, '')}`;
}

/** ADD COLUMN on a parent takes over a child's column without the checks that a new child gets. */
function isGeneratedUnlikeParent({ generated, expression, inParents }: Column, serverVersion: number): boolean {
  return inParents.some((above) =>
    serverVersion >= 16
      ? above.generated !== generated
      : above.generated && (!generated || above.expression !== expression),
  );
}

/** A partition can be made apart and attached. Done to a child, that would mark all that it inherits as its own. */
function noteInheritance(script: Script, table: Table): void {
  if (parentsDisagree(table)) {
    const hint = 'Its parents differ about a column, so it is created apart from them.';
    script.omit(`the script makes the inherited columns and constraints of ${table.name} its own as well`, hint);
    return;
  }
  if (!keepsColumnOrder(table)) {
    script.omit(
      `the script changes the order of the columns of ${table.name}`,
      'A new table has the columns of its parents first, in their order.',
    );
  }
  for (const { name, isLocal, isAsInherited, notValid } of table.constraints) {
    if (isLocal || isAsInherited) continue;
    const fault = notValid ? 'is NOT VALID' : "differs from its parent's";
    script.omit(`the inherited constraint ${name} ${fault}, and the script leaves it as a new child would have it`);
  }
}
