import type { Analyser } from '../../meta/analyser.js';
import type { Context, Result } from '../../meta/command.js';
import type { Route } from '../../meta/plan.js';
import type { ScriptCache } from '../../meta/script-cache.js';
import type { Account } from '../../sql/budget.js';
import { ALLOWANCE } from '../../sql/paced.js';
import { tooComplex } from '../../sql/parser.js';
import { PgError, SqlState } from '../../wire/error.js';
import { MessageWriter } from '../../wire/fields.js';
import { report } from '../../wire/reports.js';
import { type RowFormat, readyForQuery, writeDataRow } from '../../wire/server-messages.js';
import type { Relay } from '../relay/relay.js';
import type { HiddenBackend } from './backend.js';
import type { MissingFunctionLog } from './missing-function.js';
import type { Names } from './names.js';
import type { Replays } from './replays.js';
import type { UserText } from './user-text.js';

/** What running a tagged statement takes, in either protocol. */
export interface Session {
  readonly relay: Relay;
  readonly backend: HiddenBackend;
  readonly context: Context;
  readonly names: Names;
  readonly replays: Replays;
  readonly analyser: Analyser;
  readonly scripts: ScriptCache;
  readonly missingFunctions: MissingFunctionLog;
  count(route: Route): void;
  /** Logs an error that is a fault of the proxy. */
  reportBug(error: unknown): void;
}

const CHUNK_SIZE = 64 * 1024;

/** In an aborted transaction, the proxy refuses what the server would. */
export function checkNotAborted({ relay }: Session): void {
  if (!relay.state.aborted) return;
  const message = 'current transaction is aborted, commands ignored until end of transaction block';
  throw new PgError(SqlState.inFailedTransaction, message);
}

/**
 * An account for what a statement or portal keeps, in the place of what the running message has been charged.
 * A connection has only one unnamed one of each, so if that is small it need not fit.
 */
export function keep({ backend }: Session, what: 'prepared statement' | 'portal', key: string, bytes: number): Account {
  backend.memory.close();
  const account = backend.memory.budget.open();
  if (key === '' && bytes <= ALLOWANCE) account.record(bytes);
  else account.charge(bytes, `the ${what}`, `Close the ${what}s that are no longer needed.`);
  return account;
}

/**
 * Runs look-ups that may not count as statements of the client's batch, since some statements must be alone in theirs.
 * So if the batch is still empty, their transaction ends with them.
 */
export async function outsideBatch<T>({ relay, backend, names }: Session, lookUp: () => Promise<T>): Promise<T> {
  const empty = !relay.replies.batchOpen && names.portals.size === 0;
  const result = await lookUp();
  if (empty && relay.replies.batchOpen) await backend.sync();
  return result;
}

export async function sendRows({ relay, backend }: Session, rows: Result['rows'], format: RowFormat): Promise<void> {
  let writer = new MessageWriter();
  for (const row of rows) {
    writeDataRow(writer, row, format);
    if (writer.size < CHUNK_SIZE) continue;
    relay.client.send(writer.finish());
    writer = new MessageWriter(CHUNK_SIZE + 4096);
    await relay.keepPace();
    await backend.breathe();
  }
  if (writer.size > 0) relay.client.send(writer.finish());
}

/** Ends a query or batch that the server has had no part in, or has finished its part of. */
export function sendReady({ relay, names }: Session): void {
  names.ready(relay.state.status);
  relay.client.send(readyForQuery(relay.state.status));
}

/** Fails the running statement as the server would have: aborts its transaction, and tells the client. */
export async function fail(session: Session, thrown: unknown, text: UserText | undefined): Promise<void> {
  const { relay, backend } = session;
  await backend.abort();
  const error = asPgError(session, thrown);
  const position = text?.position(error.details.position);
  relay.client.send(report(error, { severity: 'ERROR', encoding: backend.encoding, position }));
}

function asPgError(session: Session, thrown: unknown): PgError {
  if (thrown instanceof PgError) return thrown;
  if (thrown instanceof RangeError && thrown.message.includes('call stack')) return tooComplex();
  session.reportBug(thrown);
  return new PgError(SqlState.internalError, `pgmeta failed on this statement: ${String(thrown)}`, {
    hint: "This is a fault in pgmeta. The proxy's log has the details.",
  });
}
