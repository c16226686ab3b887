import type { Statement } from '../edit/edit.js';
import { sizeOfRow } from '../sql/budget.js';
import { PgError } from '../wire/error.js';
import { type Publication, Superseded } from './publication.js';
import type { Reply } from './reply.js';
import { HttpError, TEXT } from './respond.js';
import { previewOf } from './summary.js';

/** All staged statements, if the edit is still at the revision given. They are DIFF's if the connection is free. */
export async function sendSql(publication: Publication, revision: number | undefined, reply: Reply): Promise<void> {
  const { edit, connection } = publication;

  async function read(): Promise<Statement[]> {
    try {
      const { statements } = await edit.lookup.review((work) => connection.lookUp(reply.signal, work));
      reply.memory.charge(sizeOfRow(statements.map(({ sql }) => sql)), 'the staged SQL');
      return statements;
    } catch (error) {
      if (!(error instanceof PgError)) throw error;
      return (await previewOf(edit, reply.memory, publication.pacer())).statements;
    }
  }

  const statements = await publication.at(revision ?? edit.revision, read).catch((error: unknown) => {
    throw error instanceof Superseded
      ? new HttpError(412, 'The edit has changed since the page showed it. Try again.')
      : error;
  });
  reply.begin(TEXT);
  await reply.write(lines(statements, ({ sql }) => sql, '\n'));
  reply.response.end();
}

/** The rows with what is staged on them. The byte-order mark tells a spreadsheet that this is UTF-8. */
export async function sendCsv(publication: Publication, reply: Reply): Promise<void> {
  const { edit } = publication;
  await publication.quiet();
  const records = await edit.download(reply, { format: 'csv' });
  reply.memory.charge(sizeOfRow(records), 'the download');
  const name = (edit.tables[0] ?? 'rows').replace(/[^\w.-]+/g, '_');
  reply.begin('text/csv; charset=utf-8', { 'content-disposition': `attachment; filename="${name}.csv"` });
  await reply.write(['\ufeff']);
  await reply.write(lines(records, String, '\r\n'));
  reply.response.end();
}

function* lines<Item>(items: Iterable<Item>, text: (item: Item) => string, ending: string): Generator<string> {
  for (const item of items) yield text(item) + ending;
}
