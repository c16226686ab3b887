import type { IntegerType, Sequence } from '../model/sequences.js';
import { PERSISTENCE, printAnnotations, printOwnedObject } from './common.js';
import { printGrants } from './grants.js';
import { type Clause, type Script, words } from './script.js';

const BITS: Readonly<Record<IntegerType, bigint>> = { smallint: 16n, integer: 32n, bigint: 64n };
const SERIALS: Readonly<Record<IntegerType, string>> = {
  smallint: 'smallserial',
  integer: 'serial',
  bigint: 'bigserial',
};

/** The options that differ from the defaults. */
function optionsOf({ type, start, increment, minimum, maximum, cache, cycles }: Sequence): string {
  const limit = 1n << (BITS[type] - 1n);
  const ascends = !increment.startsWith('-');
  return words(
    start !== (ascends ? minimum : maximum) && `START WITH ${start}`,
    increment !== '1' && `INCREMENT BY ${increment}`,
    BigInt(minimum) !== (ascends ? 1n : -limit) && `MINVALUE ${minimum}`,
    BigInt(maximum) !== (ascends ? limit - 1n : -1n) && `MAXVALUE ${maximum}`,
    cache !== '1' && `CACHE ${cache}`,
    cycles && 'CYCLE',
  );
}

/** The serial type that would make this very sequence, if there is one. */
export function serialType(sequence: Sequence): string | undefined {
  const { ownedBy, type } = sequence;
  const isSerial = ownedBy?.isDefault && ownedBy.hasDefaultName && ownedBy.columnType === type && !optionsOf(sequence);
  return isSerial ? SERIALS[type] : undefined;
}

export function identityClause(sequence: Sequence): Clause {
  const { ownedBy, name, type } = sequence;
  if (!ownedBy?.identity) return null;
  const options = words(
    !ownedBy.hasDefaultName && `SEQUENCE NAME ${name}`,
    ownedBy.columnType === type && optionsOf(sequence),
  );
  return words(`GENERATED ${ownedBy.identity} AS IDENTITY`, options && `(${options})`);
}

export function createSequence(sequence: Sequence): string {
  const { name, type, persistence } = sequence;
  return words(
    'CREATE',
    PERSISTENCE[persistence],
    'SEQUENCE',
    name,
    type !== 'bigint' && `AS ${type}`,
    optionsOf(sequence),
  );
}

export function printOwnedBy(script: Script, { name, ownedBy }: Sequence): void {
  if (ownedBy) script.add(`ALTER SEQUENCE ${name} OWNED BY ${ownedBy.table}.${ownedBy.column}`);
}

/** What a serial or an identity clause cannot say about the sequence that it makes. */
export function printAdjustments(script: Script, sequence: Sequence, serverVersion: number): void {
  const { name, type, persistence, ownedBy } = sequence;
  if (ownedBy?.columnType !== type)
    script.add(words(`ALTER SEQUENCE ${name} AS ${type}`, optionsOf(sequence), 'RESTART'));
  // Before PostgreSQL 15, an unlogged table had logged sequences.
  if (serverVersion >= 15 && persistence !== ownedBy?.tablePersistence) {
    script.add(`ALTER SEQUENCE ${name} SET ${persistence === 'u' ? 'UNLOGGED' : 'LOGGED'}`);
  }
}

/** A sequence of a column has the owner of its table. */
export function printSequenceAccess(script: Script, sequence: Sequence): void {
  printAnnotations(script, `SEQUENCE ${sequence.name}`, sequence);
  printGrants(script, `SEQUENCE ${sequence.name}`, sequence);
}

export function printSequence(script: Script, sequence: Sequence, serverVersion: number): void {
  const { ownedBy } = sequence;
  if (ownedBy?.identity) {
    script.add(`ALTER TABLE ${ownedBy.table} ALTER COLUMN ${ownedBy.column} ADD ${identityClause(sequence)}`);
    printAdjustments(script, sequence, serverVersion);
    printSequenceAccess(script, sequence);
  } else {
    script.add(createSequence(sequence));
    printOwnedObject(script, 'SEQUENCE', sequence);
    printOwnedBy(script, sequence);
  }
}
