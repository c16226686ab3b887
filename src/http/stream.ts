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
    const [patched, whole]: [LoggedRow[], LoggedRow[]] = [[], []];
    for (const entry of rows) {
      const known = options.patches && entry.storedAt <= since && entry.row.state !== 'inserted';
      (known ? patched : whole).push(entry);
    }
    for (const { batch, long } of batches(patched, rowPatch)) await send('patches', batch, long);
    for (const { batch, long } of batches(whole, gridRow)) await send('rows', batch, long);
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
function* batches<Sent>(
  rows: readonly LoggedRow[],
  present: (row: LoggedRow) => Sent,
): Generator<{ batch: Sent[]; long: boolean }> {
  let batch: Sent[] = [];
  let size = 0;
  for (const row of rows) {
    const sent = present(row);
    batch.push(sent);
    size += lengthInJson(sent);
    if (size < WRITE_SIZE) continue;
    yield { batch, long: size > 4 * WRITE_SIZE };
    batch = [];
    size = 0;
  }
  if (batch.length > 0) yield { batch, long: false };
}

/** Roughly. */
function lengthInJson(value: unknown): number {
  if (typeof value === 'string') return value.length + 3;
  let length = 5;
  if (typeof value !== 'object' || value === null) return length;
  for (const member of Array.isArray(value) ? value : Object.values(value)) length += lengthInJson(member);
  return length;
}
