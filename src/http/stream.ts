import type { ServerResponse } from 'node:http';
import { setImmediate } from 'node:timers/promises';
import type { Edit } from '../edit/edit.js';
import type { GridRow, GridStatement, Outline, Refusal, StreamEvents, Summary } from './protocol.js';
import type { Publication } from './publication.js';
import { toRefusal } from './refusal.js';
import { GUARD_HEADERS } from './respond.js';

/** Characters of cell text in one event: little enough that other connections never wait long for it. */
const BATCH_SIZE = 128 * 1024;
/** The summary is sent with every change, so it lists no more SQL than a person would scroll through. */
const LISTED_STATEMENTS = 300;
const LISTED_CHARACTERS = 1024 * 1024;
const SETTLE_INTERVAL_MS = 500;

/** Keeps one page up to date, as server-sent events, until it leaves or the edit ends. */
export async function streamEdit(publication: Publication, since: number, response: ServerResponse): Promise<void> {
  const { edit, host, log } = publication;
  let resume = (): void => {};
  const wake = (): void => resume();

  /** Waits for a change, a drain or a close, or for the time given. */
  function pause(milliseconds?: number): Promise<void> {
    return new Promise((resolve) => {
      const timer = milliseconds === undefined ? undefined : setTimeout(resolve, milliseconds);
      resume = () => {
        clearTimeout(timer);
        resolve();
      };
    });
  }

  /** A page that reads slowly holds back only its own stream, and then gets all that it missed in one go. */
  async function send<Name extends keyof StreamEvents>(name: Name, data: StreamEvents[Name]): Promise<void> {
    if (response.destroyed) return;
    response.write(`event: ${name}\ndata: ${JSON.stringify(data)}\n\n`);
    while (response.writableNeedDrain && !response.destroyed) await pause();
    await setImmediate();
  }

  publication.watchers.add(wake);
  response.on('drain', wake);
  response.on('close', wake);
  response.writeHead(200, { ...GUARD_HEADERS, 'content-type': 'text/event-stream', 'x-accel-buffering': 'no' });
  try {
    await send('outline', outlineOf(edit));
    let sent = since;
    let first = true;
    while (!response.destroyed) {
      if (!log.current) {
        await log.catchUp();
      } else if (first || sent !== edit.revision) {
        const summary = summaryOf(edit);
        const { rows, removed } = log.since(sent);
        for (const batch of batches(rows)) await send('rows', batch);
        await send('summary', { ...summary, removed });
        sent = summary.revision;
        first = false;
      } else if (publication.ended) {
        // Only now, or a page could be left listing SQL that was applied just before the end.
        await send('end', publication.ended);
        break;
      } else {
        await pause(publication.inDoubt ? SETTLE_INTERVAL_MS : undefined);
        // Asking inside the user's transaction would keep idle_in_transaction_session_timeout from ever firing.
        if (publication.inDoubt && sent === edit.revision && !host.inTransaction) await publication.settle();
      }
    }
    response.end();
  } finally {
    publication.watchers.delete(wake);
  }
}

function outlineOf({ query, tables, columns, cannotInsert, cannotDelete }: Edit): Outline {
  return { query, tables, columns, cannotInsert, cannotDelete };
}

function summaryOf(edit: Edit): Summary {
  const counts = { update: 0, insert: 0, delete: 0 };
  const statements: GridStatement[] = [];
  let characters = 0;
  let problem: Refusal | undefined;
  try {
    for (const statement of edit.statements()) {
      counts[statement.action] += 1;
      if (statements.length === LISTED_STATEMENTS || characters > LISTED_CHARACTERS) continue;
      characters += statement.sql.length;
      if (characters <= LISTED_CHARACTERS) statements.push(statement);
    }
  } catch (error) {
    problem = toRefusal(error);
  }
  return { revision: edit.revision, counts, statements, problem, canUndo: edit.canUndo, uncommitted: edit.uncommitted };
}

function* batches(rows: readonly GridRow[]): Generator<GridRow[]> {
  let batch: GridRow[] = [];
  let size = 0;
  for (const row of rows) {
    batch.push(row);
    for (const value of row.values) size += typeof value === 'string' ? value.length + 3 : 5;
    if (size < BATCH_SIZE) continue;
    yield batch;
    batch = [];
    size = 0;
  }
  if (batch.length > 0) yield batch;
}
