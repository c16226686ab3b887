import type { EditSlot } from '../edit/slot.js';
import { messageOf } from '../wire/error.js';

/** The changes that are staged on one edit. */
export interface StagedEdit {
  readonly database: string;
  /** The lines of a script that applies them, under comments that say what they are. */
  sql(): Iterable<string>;
}

export function stagedEdits(slots: readonly EditSlot[]): StagedEdit[] {
  return slots
    .filter(({ edit }) => edit.stagedRows > 0)
    .map((slot) => ({ database: slot.owner.login.database, sql: () => script(slot) }));
}

function* script({ name, owner: { login }, edit }: EditSlot): Iterable<string> {
  yield* comment(`Staged by "${login.user}" in database "${login.database}"${name ? `, as edit "${name}"` : ''}:`);
  yield* comment(edit.query.trim());
  try {
    const statements = edit.statements();
    yield 'BEGIN;';
    for (const { sql } of statements) yield sql;
    yield 'COMMIT;';
  } catch (error) {
    yield* comment(`Its changes cannot be written as SQL: ${messageOf(error)}`);
  }
}

function comment(text: string): string[] {
  return text.split(/\r\n?|\n/).map((line) => `-- ${line}`);
}
