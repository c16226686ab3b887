import type { Index, IndexConstraint, LoneIndex } from '../model/indexes.js';
import { namedConstraint, printComment, printExtensionDependencies, withClause } from './common.js';
import { type Script, words } from './script.js';

const DEFERRAL = /( DEFERRABLE)?( INITIALLY DEFERRED)?$/;

/** The server prints the storage options of an exclusion constraint, but not those of a key. */
export function indexConstraint({ bareName, options }: Index, { type, definition }: IndexConstraint): string {
  const end = definition.search(DEFERRAL);
  const complete = words(definition.slice(0, end), type !== 'x' && withClause(options)) + definition.slice(end);
  return namedConstraint({ name: bareName, definition: complete });
}

/** With `only`, the partitions that a table has get no index. */
export function createIndex(index: Index, only: boolean): string {
  const { constraint, definition, table, bareName } = index;
  if (constraint) return words('ALTER TABLE', only && 'ONLY', table, 'ADD', indexConstraint(index, constraint));
  if (only || !index.isPartitioned) return definition;
  const on = `INDEX ${bareName} ON `;
  return definition.replace(`${on}ONLY `, () => on);
}

/** All that the statement which creates an index does not say. */
export function printIndexProperties(script: Script, index: Index): void {
  const { name, bareName, table, tablespace } = index;
  if (tablespace) script.add(`ALTER INDEX ${name} SET TABLESPACE ${tablespace}`);
  for (const { position, target } of index.statisticsTargets) {
    script.add(`ALTER INDEX ${name} ALTER COLUMN ${position} SET STATISTICS ${target}`);
  }
  if (index.isClustered) script.add(`ALTER TABLE ${table} CLUSTER ON ${bareName}`);
  if (index.isReplicaIdentity) script.add(`ALTER TABLE ${table} REPLICA IDENTITY USING INDEX ${bareName}`);
  printExtensionDependencies(script, `INDEX ${name}`, index.dependsOnExtensions);
  printComment(script, `INDEX ${name}`, index.comment);
  printComment(script, `CONSTRAINT ${bareName} ON ${table}`, index.constraint?.comment ?? null);
}

export function printIndex(script: Script, index: LoneIndex): void {
  const { name, parent, isValid, isPartitioned, customPartitions } = index;
  script.add(createIndex(index, isPartitioned && !isValid));
  if (parent) script.add(`ALTER INDEX ${parent} ATTACH PARTITION ${name}`);
  printIndexProperties(script, index);
  if (!isValid) {
    const outcome = isPartitioned ? 'leaves out the indexes of its partitions' : 'creates a valid one';
    script.omit(`index ${name} is invalid, and the script ${outcome}`);
  } else if (customPartitions.length > 0) {
    script.omit(
      `the script leaves it to the server to name and store these indexes: ${customPartitions.join(', ')}`,
      'Indexes that the partitions have already are attached as they are.',
    );
  }
}
