import type { Table } from '../../model/tables.js';
import type { Script } from '../script.js';
import { keepsColumnOrder } from './layout.js';

/** Says in what a table that the script makes will differ from this one. */
export function noteOmissions(script: Script, table: Table): void {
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
      script.omit(`${name} has no part of index ${index}, and the script gives it one`);
  }
  if (!table.partitionBound) noteInheritance(script, table);
}

/** A partition can be made apart and attached. Done to a child, that would mark all that it inherits as its own. */
function noteInheritance(script: Script, table: Table): void {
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
