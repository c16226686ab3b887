import type { Edit, EditRow, Statement } from '../edit/edit.js';
import type { Account } from '../sql/budget.js';
import type { Pacer } from '../sql/work.js';
import type { GridStatement, Refusal, Summary } from './protocol.js';
import { toRefusal } from './refusal.js';

/** The summary is sent with every change, so it lists no more SQL than a person would scroll through. */
const LISTED_STATEMENTS = 300;
const LISTED_CHARACTERS = 1024 * 1024;
/** A statement whose text has not been made. */
const STATEMENT_BYTES = 600;

export function previewOf(edit: Edit, memory: Account, pacer: Pacer, wanted?: number): ReturnType<Edit['preview']> {
  memory.charge(edit.stagedRows * STATEMENT_BYTES, 'the staged SQL');
  return edit.preview(pacer, wanted);
}

export async function summarise(edit: Edit, memory: Account, pacer: Pacer): Promise<Summary> {
  let counts: Summary['counts'] = { update: 0, insert: 0, delete: 0 };
  let statements: GridStatement[] = [];
  let problem: Refusal | undefined;
  try {
    const preview = await previewOf(edit, memory, pacer, LISTED_STATEMENTS);
    statements = firstStatements(edit, preview.statements);
    counts = preview.counts;
  } catch (error) {
    problem = toRefusal(error);
  }
  return { revision: edit.revision, counts, statements, problem, canUndo: edit.canUndo, uncommitted: edit.uncommitted };
}

export function firstStatements(edit: Edit, statements: readonly Statement[]): GridStatement[] {
  const listed: GridStatement[] = [];
  let room = LISTED_CHARACTERS;
  for (const statement of statements.slice(0, LISTED_STATEMENTS)) {
    // The text of a very long statement is not even made.
    if (changedLength(edit.row(statement.row)) > room) break;
    const { row, action, sql } = statement;
    room -= sql.length;
    if (room < 0) break;
    listed.push({ row, action, sql });
  }
  return listed;
}

function changedLength({ state, values, original }: EditRow): number {
  const lengthOf = (value: unknown): number => (typeof value === 'string' ? value.length : 0);
  return values.reduce((length: number, value, column) => {
    const stored = original?.[column];
    return state === 'updated' && value === stored ? length : length + Math.max(lengthOf(value), lengthOf(stored));
  }, 0);
}
