import type { View } from '../model/views.js';
import { tuning } from './columns.js';
import { PERSISTENCE, printExtensionDependencies, withClause } from './common.js';
import { createIndex } from './indexes.js';
import { printColumnActions, printRelationProperties, storageClauses, usableIndexes } from './relations.js';
import { lines, type Script, words } from './script.js';
import { createSequence, printOwnedBy } from './sequences.js';

export function printView(script: Script, view: View): void {
  const kind = view.isMaterialized ? 'MATERIALIZED VIEW' : 'VIEW';
  const target = `${kind} ${view.name}`;
  const checkOption = view.options.find(({ name }) => name === 'check_option');
  const clauses = view.isMaterialized
    ? storageClauses(view)
    : withClause(view.options.filter((option) => option !== checkOption));
  for (const sequence of view.sequences) script.add(createSequence(sequence));
  script.add(
    lines(
      words('CREATE', PERSISTENCE[view.persistence], target, clauses, 'AS'),
      view.query.replace(/;$/, ''),
      checkOption && `WITH ${checkOption.value.toUpperCase()} CHECK OPTION`,
      !view.isPopulated && 'WITH NO DATA',
    ),
  );
  for (const sequence of view.sequences) printOwnedBy(script, sequence);
  for (const column of view.columns) {
    const setDefault = column.expression && `SET DEFAULT ${column.expression}`;
    printColumnActions(script, target, column, [setDefault, ...tuning(column)]);
  }
  const indexes = usableIndexes(script, view);
  for (const index of indexes) script.add(createIndex(index, false));
  printExtensionDependencies(script, target, view.dependsOnExtensions);
  printRelationProperties(script, kind, { ...view, indexes });
}
