import type { Edit, EditRow, Statement } from '../edit/edit.js';
import type { Account } from '../sql/budget.js';
import { each, type Pacer, paced } from '../sql/work.js';
import type { GridStatement, Refusal, Summary } from './protocol.js';
import { toRefusal } from './refusal.js';

/** The summary is sent with every change, so it lists no more SQL than a person would scroll through. */
const LISTED_STATEMENTS = 300;
const LISTED_CHARACTERS = 1024 * 1024;
/** A statement whose text has not been made. */
const STATEMENT_BYTES = 600;

export async function stagedStatements(edit: Edit, memory: Account, pacer: Pacer): Promise<Statement[]> {
  memory.charge(edit.stagedRows * STATEMENT_BYTES, 'the staged SQL');
  await pacer.breathe();
  return edit.statements();
}

export async function summarise(edit: Edit, memory: Account, pacer: Pacer): Promise<Summary> {
  const counts = { update: 0, insert: 0, delete: 0 };
  const statements: GridStatement[] = [];
  let room = LISTED_CHARACTERS;
  let problem: Refusal | undefined;

  function note(statement: Statement): void {
    counts[statement.action] += 1;
    if (statements.length === LISTED_STATEMENTS || room < 0) return;
    // The text of a very long statement is not even made.
    const fits = changedLength(edit.row(statement.row)) <= room;
    const sql = fits ? statement.sql : '';
    room = fits ? room - sql.length : -1;
    if (room >= 0) statements.push({ row: statement.row, action: statement.action, sql });
  }

  try {
    await paced(pacer, each(await stagedStatements(edit, memory, pacer), note));
  } catch (error) {
    problem = toRefusal(error);
  }
  return { revision: edit.revision, counts, statements, problem, canUndo: edit.canUndo, uncommitted: edit.uncommitted };
}

function changedLength({ state, values, original }: EditRow): number {
  const lengthOf = (value: unknown): number => (typeof value === 'string' ? value.length : 0);
  return values.reduce((length: number, value, column) => {
    const stored = original?.[column];
    return state === 'updated' && value === stored ? length : length + Math.max(lengthOf(value), lengthOf(stored));
  }, 0);
}
