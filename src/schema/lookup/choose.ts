import { PgError, SqlState } from '../../wire/error.js';
import type { SchemaObject } from '../model/index.js';
import type { Candidate, Dependent } from './candidates.js';
import type { Kind, ObjectName } from './name.js';

export interface Found {
  readonly oid: number;
  readonly model: SchemaObject['kind'];
  readonly isBuiltIn: boolean;
}

const MODELS: Readonly<Partial<Record<Candidate['kind'], SchemaObject['kind']>>> = {
  table: 'table',
  'foreign table': 'table',
  view: 'view',
  'materialized view': 'view',
  sequence: 'sequence',
  index: 'index',
  type: 'type',
  domain: 'domain',
  function: 'routine',
  procedure: 'routine',
};

/** The kinds that a word stands for besides its own. */
const ALSO: Readonly<Partial<Record<Kind, readonly Candidate['kind'][]>>> = {
  table: ['foreign table'],
  view: ['materialized view'],
  type: ['domain', 'row type', 'array type', 'multirange type'],
  function: ['aggregate', 'constructor function'],
  routine: ['function', 'procedure', 'aggregate', 'constructor function'],
};

/** The first OID that is not the server's own. */
export const FIRST_NORMAL_OID = 16384;

const CREATED_WITH: Readonly<Record<Dependent, string>> = {
  'row type': 'its table or view',
  'array type': 'its element type',
  'multirange type': 'its range type',
  'constructor function': 'its range type',
  'TOAST table': 'its table',
};

/** The one object that a name means. */
export function choose(asked: ObjectName, candidates: readonly Candidate[]): Found {
  const { kind } = asked;
  const matching = candidates.filter((found) => !kind || found.kind === kind || ALSO[kind]?.includes(found.kind));
  // A table called "log" is not in doubt for the server's function of that name, nor for its own row type.
  const own = matching.filter(({ oid }) => oid >= FIRST_NORMAL_OID);
  const preferred = own.length > 0 ? own : matching;
  const independent = preferred.filter((found) => !(found.kind in CREATED_WITH));
  if (independent.length > 1) throw ambiguous(asked, independent);
  const chosen = independent[0] ?? preferred.at(-1);
  if (!chosen) throw notFound(asked, candidates);
  const model = MODELS[chosen.kind];
  if (!model) throw unscripted(chosen);
  return { oid: chosen.oid, model, isBuiltIn: chosen.oid < FIRST_NORMAL_OID };
}

function written({ schema, name, argumentTypes }: ObjectName): string {
  return `"${schema === undefined ? '' : `${schema}.`}${name}"${argumentTypes ? ' with those argument types' : ''}`;
}

function choices(candidates: readonly Candidate[]): string {
  return candidates.map(({ kind, name }) => `${kind.toUpperCase()} ${name}`).join('\n');
}

function notFound(asked: ObjectName, namesakes: readonly Candidate[]): PgError {
  const others = namesakes.filter(({ kind }) => kind in MODELS);
  const elsewhere = asked.schema === undefined ? 'If it is not on the search path, give its schema.' : undefined;
  const kind = asked.kind ?? (asked.argumentTypes ? 'routine' : 'object');
  return new PgError(SqlState.undefinedObject, `${kind} ${written(asked)} does not exist`, {
    hint: others.length > 0 ? `These have that name:\n${choices(others)}` : elsewhere,
  });
}

function ambiguous(asked: ObjectName, candidates: readonly Candidate[]): PgError {
  const areRoutines = candidates.every(({ kind }) => ALSO.routine?.includes(kind));
  return new PgError(
    areRoutines ? SqlState.ambiguousFunction : SqlState.ambiguousAlias,
    `name ${written(asked)} is ambiguous`,
    {
      detail: `It could be:\n${choices(candidates)}`,
      hint: 'Ask for one of these.',
    },
  );
}

function unscripted({ kind, name }: Candidate): PgError {
  if (kind in CREATED_WITH) {
    return new PgError(SqlState.wrongObjectType, `${kind} ${name} has no script of its own`, {
      hint: `It is created with ${CREATED_WITH[kind as Dependent]}. Ask for that.`,
    });
  }
  return new PgError(SqlState.featureNotSupported, `DDL cannot write the script of ${kind} ${name}`, {
    hint: 'It takes a table, view, materialized view, sequence, index, type, domain, function or procedure.',
  });
}
