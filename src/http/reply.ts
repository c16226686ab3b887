import type { OutgoingHttpHeaders, ServerResponse } from 'node:http';
import type { Account, Budget } from '../sql/budget.js';
import { nextTurn, type Pacer } from '../sql/work.js';
import { PgError, SqlState } from '../wire/error.js';
import { GUARD_HEADERS } from './respond.js';

/** Characters that are written at a time: few enough that other connections never wait long for them. */
export const WRITE_SIZE = 128 * 1024;
/** One write as text and as bytes, while the reader takes its time. */
const BUFFER_BYTES = 6 * WRITE_SIZE;
/** A reader that has stopped must not hold an edit's rows for ever. A page connects again by itself. */
const PATIENCE_MS = 30_000;

/** One request's share of the proxy: its memory, its turns on the event loop, and its way out. */
export class Reply implements Pacer {
  readonly memory: Account;
  /** Aborted once the page no longer waits for the answer. */
  readonly signal: AbortSignal;
  readonly response: ServerResponse;

  constructor(response: ServerResponse, budget: Budget) {
    const gone = new AbortController();
    response.on('close', () => gone.abort());
    this.response = response;
    this.signal = gone.signal;
    this.memory = budget.open();
  }

  async breathe(): Promise<void> {
    await nextTurn();
    if (this.signal.aborted) throw new PgError(SqlState.queryCanceled, 'the page no longer waits for the answer');
  }

  /** Begins a body of any length. */
  begin(type: string, headers: Readonly<OutgoingHttpHeaders> = {}): void {
    this.memory.charge(BUFFER_BYTES, 'the reply');
    this.response.writeHead(200, { ...GUARD_HEADERS, 'content-type': type, ...headers });
  }

  /** A page that reads slowly holds back only its own reply. */
  async write(pieces: Iterable<string>): Promise<void> {
    let pending = '';
    for (const piece of pieces) {
      pending += piece;
      while (pending.length >= WRITE_SIZE) {
        const insidePair = (pending.codePointAt(WRITE_SIZE - 1) ?? 0) > 0xffff;
        const length = insidePair ? WRITE_SIZE + 1 : WRITE_SIZE;
        await this.#flush(pending.slice(0, length));
        pending = pending.slice(length);
      }
    }
    if (pending !== '') await this.#flush(pending);
  }

  async #flush(text: string): Promise<void> {
    const { response } = this;
    if (!response.write(text) && !this.signal.aborted) {
      await new Promise<void>((resolve) => {
        const timer = setTimeout(() => response.destroy(), PATIENCE_MS);
        const resume = (): void => {
          clearTimeout(timer);
          response.off('drain', resume).off('close', resume);
          resolve();
        };
        response.on('drain', resume).on('close', resume);
      });
    }
    await this.breathe();
  }
}
