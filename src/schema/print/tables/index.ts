import type { Policy, Table } from '../../model/tables.js';
import { foreignOptions, PERSISTENCE, printComment } from '../common.js';
import { printColumnActions, printRelationProperties, storageClauses, usableIndexes } from '../relations.js';
import { block, lines, type Script, words } from '../script.js';
import { createSequence, printAdjustments, printOwnedBy } from '../sequences.js';
import { columnParts } from './columns.js';
import { constraintParts, creatableConstraints } from './constraints.js';
import { joiningStatements, standingAlone } from './layout.js';
import { noteOmissions } from './omissions.js';

export function printTable(script: Script, inspected: Table, serverVersion: number): void {
  const table = {
    ...inspected,
    indexes: usableIndexes(script, inspected),
    constraints: creatableConstraints(script, inspected),
  };
  const { name } = table;
  const joining = joiningStatements(table);
  printStructure(script, joining.length > 0 ? standingAlone(table) : table, serverVersion);
  for (const statement of joining) script.add(statement);

  if (table.rowSecurity) script.add(`ALTER TABLE ${name} ENABLE ROW LEVEL SECURITY`);
  if (table.forcesRowSecurity) script.add(`ALTER TABLE ${name} FORCE ROW LEVEL SECURITY`);
  for (const policy of table.policies) printPolicy(script, table, policy);
  printRelationProperties(script, kindOf(table), table);
  for (const constraint of table.constraints) {
    printComment(script, `CONSTRAINT ${constraint.name} ON ${name}`, constraint.comment);
  }
  noteOmissions(script, table, serverVersion);
}

function kindOf({ foreign }: Table): string {
  return foreign ? 'FOREIGN TABLE' : 'TABLE';
}

/** The table with its sequences, columns, constraints and indexes. */
function printStructure(script: Script, table: Table, serverVersion: number): void {
  const columns = columnParts(table, serverVersion);
  const { inside, after } = constraintParts(table, columns);
  const implicit = new Set(columns.map(({ sequence }) => sequence));
  for (const sequence of table.sequences) if (!implicit.has(sequence)) script.add(createSequence(sequence));
  script.add(createTable(table, [...columns.map(({ declaration }) => declaration || ''), ...inside].filter(Boolean)));
  for (const { column, actions } of columns)
    printColumnActions(script, `${kindOf(table)} ${table.name}`, column, actions);
  for (const sequence of table.sequences) {
    if (implicit.has(sequence)) printAdjustments(script, sequence, serverVersion);
    else printOwnedBy(script, sequence);
  }
  for (const statement of after) script.add(statement);
}

function createTable(table: Table, elements: readonly string[]): string {
  const { name, ofType, partitionBound, partitionKey, foreign } = table;
  const parents = table.parents.map((parent) => parent.name).join(', ');
  const source = partitionBound ? `PARTITION OF ${parents}` : ofType && `OF ${ofType}`;
  return lines(
    words(
      'CREATE',
      PERSISTENCE[table.persistence],
      kindOf(table),
      name,
      source,
      (!source || elements.length > 0) && block(elements),
    ),
    partitionBound ?? (parents && `INHERITS (${parents})`),
    partitionKey && `PARTITION BY ${partitionKey}`,
    storageClauses(table),
    foreign && words('SERVER', foreign.server, foreignOptions(foreign.options)),
  );
}

function printPolicy(script: Script, table: Table, policy: Policy): void {
  const { name, isPermissive, command, roles, using, check } = policy;
  script.add(
    lines(
      words(
        `CREATE POLICY ${name} ON ${table.name}`,
        !isPermissive && 'AS RESTRICTIVE',
        command !== 'ALL' && `FOR ${command}`,
        roles.length > 0 && `TO ${roles.join(', ')}`,
      ),
      using && `  USING (${using})`,
      check && `  WITH CHECK (${check})`,
    ),
  );
  printComment(script, `POLICY ${name} ON ${table.name}`, policy.comment);
}
