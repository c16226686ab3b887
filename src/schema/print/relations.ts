import type { Column } from '../model/columns.js';
import type { Index } from '../model/indexes.js';
import type { Firing, Relation } from '../model/relations.js';
import { printAnnotations, printComment, printExtensionDependencies, printOwnedObject, withClause } from './common.js';
import { printGrants } from './grants.js';
import { printIndexProperties } from './indexes.js';
import { type Clause, lines, type Script } from './script.js';
import { printSequenceAccess } from './sequences.js';

const FIRING: Readonly<Record<Firing, string>> = { O: 'ENABLE', D: 'DISABLE', R: 'ENABLE REPLICA', A: 'ENABLE ALWAYS' };

export function storageClauses({ accessMethod, options, tablespace }: Relation): string {
  return lines(accessMethod && `USING ${accessMethod}`, withClause(options), tablespace && `TABLESPACE ${tablespace}`);
}

/** `target` is the relation's kind and name. */
export function printColumnActions(script: Script, target: string, column: Column, actions: readonly Clause[]): void {
  for (const action of actions) if (action) script.add(`ALTER ${target} ALTER COLUMN ${column.name} ${action}`);
}

/** A failed CREATE INDEX CONCURRENTLY leaves an index behind that pg_dump does not keep either. */
export function usableIndexes(script: Script, { indexes }: Relation): Index[] {
  return indexes.filter(({ name, isValid, isPartitioned }) => {
    const outcome = isPartitioned ? 'makes a valid one, which each new partition will get' : 'leaves it out';
    if (!isValid) script.omit(`index ${name} is invalid, and the script ${outcome}`);
    return isValid || isPartitioned;
  });
}

/** All that follows once a relation has its columns, constraints and indexes. */
export function printRelationProperties(script: Script, kind: string, relation: Relation): void {
  const { name, owner, replicaIdentity } = relation;
  for (const index of relation.indexes) printIndexProperties(script, index);
  if (replicaIdentity === 'n' || replicaIdentity === 'f') {
    script.add(`ALTER TABLE ${name} REPLICA IDENTITY ${replicaIdentity === 'n' ? 'NOTHING' : 'FULL'}`);
  } else if (replicaIdentity === 'i' && !relation.indexes.some(({ isReplicaIdentity }) => isReplicaIdentity)) {
    script.add(`ALTER TABLE ${name} REPLICA IDENTITY NOTHING`);
    script.omit(`the index that was the replica identity of ${name} is gone, so the script sets it to NOTHING`);
  }
  printStatistics(script, relation);
  printTriggersAndRules(script, relation);
  for (const column of relation.columns) printAnnotations(script, `COLUMN ${name}.${column.name}`, column);
  printOwnedObject(script, kind, relation, 'TABLE');
  for (const { name: column, grants } of [...relation.systemColumns, ...relation.columns]) {
    printGrants(script, `TABLE ${name}`, { owner, grants, defaultGrants: [] }, column);
  }
  for (const sequence of relation.sequences) printSequenceAccess(script, sequence);
}

function printStatistics(script: Script, relation: Relation): void {
  for (const { name, definition, target, owner, comment } of relation.statistics) {
    script.add(definition);
    if (target !== null) script.add(`ALTER STATISTICS ${name} SET STATISTICS ${target}`);
    printComment(script, `STATISTICS ${name}`, comment);
    script.add(`ALTER STATISTICS ${name} OWNER TO ${owner}`);
  }
}

function printTriggersAndRules(script: Script, { name: table, triggers, rules }: Relation): void {
  for (const { name, definition, firing, parentFiring, comment, dependsOnExtensions } of triggers) {
    if (!parentFiring) script.add(definition);
    if (firing !== (parentFiring ?? 'O')) script.add(`ALTER TABLE ${table} ${FIRING[firing]} TRIGGER ${name}`);
    printExtensionDependencies(script, `TRIGGER ${name} ON ${table}`, dependsOnExtensions);
    printComment(script, `TRIGGER ${name} ON ${table}`, comment);
  }
  for (const { name, definition, firing, comment } of rules) {
    script.add(definition);
    if (firing !== 'O') script.add(`ALTER TABLE ${table} ${FIRING[firing]} RULE ${name}`);
    printComment(script, `RULE ${name} ON ${table}`, comment);
  }
}
