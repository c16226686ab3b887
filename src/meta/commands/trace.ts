import type { TokenCursor } from '../../sql/cursor.js';
import { groupStatements, listStatements } from '../../trace/report.js';
import { PgError, SqlState } from '../../wire/error.js';
import { floatColumn, integerColumn } from '../../wire/values.js';
import type { Action, Command } from '../command.js';
import { flag, readOptions } from '../options.js';
import { listing, tagOnly } from './listing.js';

const [MS, ROWS] = [floatColumn('ms'), integerColumn('rows')];
const EACH = [
  integerColumn('n'),
  integerColumn('connection'),
  'started',
  MS,
  ROWS,
  'sqlstate',
  'statement',
  'parameters',
];
const GROUPED = [integerColumn('calls'), MS, ROWS, integerColumn('errors'), 'statement'];

const START = tagOnly('START TRACE', ({ trace }) => trace().start());
const STOP = tagOnly('STOP TRACE', ({ backend, trace }) => {
  if (!trace().stop()) backend.notice('no trace is recording');
});

export const traceCommand: Command = {
  name: 'trace',
  use: 'Debug',
  syntax: 'TRACE [START]',
  summary: 'record what is sent',
  example: 'TRACE START',
  forms: ['TRACE START', 'TRACE', 'TRACE (group)', 'TRACE STOP'],
  description:
    'Records the statements of every connection with your database and login role. TRACE alone lists them, oldest ' +
    'first. The proxy needs --trace, which is on with the embedded server.',
  terms: {
    START: 'forgets the last trace, and starts recording.',
    group: 'adds up statements that differ only in their constants, most calls first.',
    STOP: 'stops recording. The trace can still be read.',
  },
  parse(input: TokenCursor): Action {
    const action = input.accept('start') ? START : input.accept('stop') ? STOP : reading(input);
    if (input.peek()) throw input.unexpected('TRACE takes START, STOP, (group) or nothing.');
    return action;
  },
};

function reading(input: TokenCursor): Action {
  const { group } = readOptions(input, { group: flag });
  return listing(group ? GROUPED : EACH, async ({ backend, trace: access, tag }) => {
    const trace = access().read();
    if (!trace) {
      throw new PgError(SqlState.notInPrerequisiteState, 'there is no trace', {
        hint: `${tag} TRACE START begins one.`,
      });
    }
    return (group ? groupStatements : listStatements)(backend, trace);
  });
}
