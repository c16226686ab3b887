import type { Column } from '../../model/columns.js';
import type { Table } from '../../model/tables.js';
import type { Script } from '../script.js';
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
  if (!table.partitionBound) noteInheritance(script, table);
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
  for (const { name, isInherited, isLocal, isAsInherited, notValid } of table.constraints) {
    if (isInherited && notValid)
      script.omit(`the inherited constraint ${name} is NOT VALID, and the script makes it valid`);
    else if (!isLocal && !isAsInherited)
      script.omit(`the script leaves the inherited constraint ${name} as its parent has it`);
  }
}
