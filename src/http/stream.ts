import type { Edit } from '../edit/edit.js';
import { jsonPieces } from './json.js';
import type { Outline, StreamEvents, Summary } from './protocol.js';
import { type Publication, Superseded } from './publication.js';
import { toRefusal } from './refusal.js';
import { type Reply, WRITE_SIZE } from './reply.js';
import { gridRow, type LoggedRow, rowPatch } from './row-log.js';

const SETTLE_INTERVAL_MS = 500;
/** A row's place in the lists of what a page lacks, and its entry if the log moves on before the page has read it. */
const PENDING_ROW_BYTES = 80;

export interface StreamOptions {
  /** The revision that the page has. */
  readonly since: number;
  readonly patches: boolean;
}

/** Keeps one page up to date, as server-sent events, until it leaves or the edit ends. */
export async function streamEdit(publication: Publication, options: StreamOptions, reply: Reply): Promise<void> {
  const { edit, slot, log } = publication;
  let sent: Summary | undefined;
  let resume = (): void => {};

  /** Waits for a change or a close, or for the time given. */
  function pause(milliseconds?: number): Promise<void> {
    return new Promise((resolve) => {
      const timer = milliseconds === undefined ? undefined : setTimeout(resolve, milliseconds);
      resume = () => {
        clearTimeout(timer);
        resolve();
      };
    });
  }

  function send<Name extends keyof StreamEvents>(name: Name, data: StreamEvents[Name], long = false): Promise<void> {
    return reply.write(event(name, long ? jsonPieces(data) : [JSON.stringify(data)]));
  }

  /** A page that has read slowly gets all that it missed in one go. */
  async function update(): Promise<void> {
    const summary = { ...(await publication.summary()), applyWith: publication.applyWith };
    if (summary.revision !== edit.revision) return;
    const since = sent?.revision ?? options.since;
    const bytes = log.size * PENDING_ROW_BYTES;
    reply.memory.charge(bytes, "the grid's list of rows", 'Close other pages of this edit.');
    const { rows, removed } = log.since(since);
    for (const { batch, long } of batches(rows)) {
      const patched = ({ row, storedAt }: LoggedRow): boolean => options.patches && !!row.original && storedAt <= since;
      const [patches, whole] = [batch.filter(patched), batch.filter((entry) => !patched(entry))];
      if (patches.length > 0) await send('patches', patches.map(rowPatch), long);
      if (whole.length > 0) await send('rows', whole.map(gridRow), long);
    }
    await send('summary', { ...summary, removed });
    reply.memory.refund(bytes);
    sent = summary;
  }

  reply.begin('text/event-stream', { 'x-accel-buffering': 'no' });
  const unwatch = publication.watch(() => resume());
  reply.signal.addEventListener('abort', () => resume());
  try {
    await send('outline', outlineOf(edit));
    while (!reply.signal.aborted) {
      if (sent?.revision !== edit.revision || sent.applyWith !== publication.applyWith) {
        await update().catch(unlessSuperseded);
      } else if (publication.ended) {
        // Only now, or a page could be left listing SQL that was applied just before the end.
        await send('end', publication.ended);
        break;
      } else {
        await pause(publication.inDoubt ? SETTLE_INTERVAL_MS : undefined);
        // Asking inside the user's transaction would keep idle_in_transaction_session_timeout from ever firing.
        if (publication.inDoubt && sent.revision === edit.revision && !slot.inTransaction) await publication.settle();
      }
    }
  } catch (error) {
    const refusal = toRefusal(error);
    if (!reply.signal.aborted) await send('refusal', refusal);
  } finally {
    unwatch();
  }
  reply.response.end();
}

function unlessSuperseded(error: unknown): void {
  if (!(error instanceof Superseded)) throw error;
}

function* event(name: string, data: Iterable<string>): Generator<string> {
  yield `event: ${name}\ndata: `;
  yield* data;
  yield '\n\n';
}

function outlineOf({ query, tables, columns, cannotInsert, cannotDelete, lookup }: Edit): Outline {
  const described = columns.map(({ name, type, readOnly }, index) => ({
    name,
    type,
    readOnly,
    ...lookup.traits(index),
  }));
  return { query, tables, columns: described, cannotInsert, cannotDelete };
}

/** `long` is a batch with a row too long to be turned into text at once. */
function* batches(rows: readonly LoggedRow[]): Generator<{ batch: LoggedRow[]; long: boolean }> {
  let batch: LoggedRow[] = [];
  let size = 0;
  for (const entry of rows) {
    batch.push(entry);
    for (const cells of [entry.row.values, entry.row.original ?? []]) {
      for (const value of cells) size += typeof value === 'string' ? value.length + 3 : 5;
    }
    if (size < WRITE_SIZE) continue;
    yield { batch, long: size > 4 * WRITE_SIZE };
    batch = [];
    size = 0;
  }
  if (batch.length > 0) yield { batch, long: false };
}
