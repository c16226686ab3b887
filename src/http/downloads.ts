import { type Publication, Superseded } from './publication.js';
import type { Reply } from './reply.js';
import { HttpError, TEXT } from './respond.js';
import { stagedStatements } from './summary.js';

/** All staged statements, if the edit is still at the revision given. */
export async function sendSql(publication: Publication, revision: number | undefined, reply: Reply): Promise<void> {
  const { edit } = publication;
  const changed = new HttpError(412, 'The edit has changed since the page showed it. Try again.');
  if (revision !== undefined && revision !== edit.revision) throw changed;
  const statements = await stagedStatements(edit, reply.memory, publication.pacer()).catch((error: unknown) => {
    throw error instanceof Superseded ? changed : error;
  });
  reply.begin(TEXT);
  await reply.write(lines(statements, ({ sql }) => sql, '\n'));
  reply.response.end();
}

function* lines<Item>(items: Iterable<Item>, text: (item: Item) => string, ending: string): Generator<string> {
  for (const item of items) yield text(item) + ending;
}
