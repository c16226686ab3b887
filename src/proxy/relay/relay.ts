import { checkHeader, close, FLUSH } from '../../wire/client-messages.js';
import { FromClient, FromServer, HEADER_SIZE, Target } from '../../wire/codes.js';
import { PgError, SqlState } from '../../wire/error.js';
import { type FrameHandler, Framer, HEAD_SIZE, Verdict } from '../../wire/framer.js';
import { isFatal } from '../../wire/reports.js';
import { readCommandTag } from '../../wire/server-messages.js';
import type { Link } from '../net/link.js';
import type { Interceptor, Observer, RelayHooks } from './hooks.js';
import { clipReport, isLongReport } from './long-report.js';
import { type Listener, ReplyQueue } from './replies.js';
import { ServerState } from './server-state.js';

export type { Interceptor, Observer, RelayHooks };

/** The client is paused once this much of its input waits behind a tagged statement. */
const MAX_HELD_BYTES = 256 * 1024;
/** Local answers may run this far ahead of a client that is still writing and has not begun to read. */
const MAX_BACKLOG = 4 * 1024 * 1024;

/** The name of the proxy's own statement and portal on the server. The client's unnamed ones are left alone. */
export const HIDDEN_NAME: Buffer = Buffer.from('pgmeta_hidden');

/** Swallows the reply that a request normally gets, and nothing else. */
export const SILENT: Listener = { hidden: true, receive: (type: number): boolean => type === FromServer.errorResponse };

/**
 * Moves bytes between a client and its server, and keeps track of what the server owes. To step in,
 * the proxy holds the client's input and waits until the server owes nothing, which is what keeps
 * every reply in order.
 */
export class Relay {
  readonly client: Link;
  readonly server: Link;
  readonly replies = new ReplyQueue();
  readonly state = new ServerState();
  readonly interceptor: Interceptor;
  /** Whether the client has said goodbye, or the server has said why it is leaving. */
  farewell = false;
  /** How many errors the server has raised. */
  errors = 0;
  private observer: Observer | undefined;
  /** The message that is being sorted has been shown to the observer, and may come up again. */
  private observed = false;
  private readonly hooks: RelayHooks;
  private readonly clientFrames: Framer;
  private readonly serverFrames: Framer;
  private clientEnded = false;
  private terminated = false;
  private stopped = false;
  private waiting: { readonly ready: () => boolean; readonly resolve: () => void } | undefined;

  constructor(client: Link, server: Link, hooks: RelayHooks, intercept: (relay: Relay) => Interceptor) {
    this.client = client;
    this.server = server;
    this.hooks = hooks;
    this.clientFrames = new Framer(this.traced('client', this.clientMessage.bind(this)), server);
    this.serverFrames = new Framer(this.traced('server', this.observedServerMessage.bind(this)), client);
    this.interceptor = intercept(this);
    // The login ends with a ReadyForQuery, as if a Sync had asked for it.
    this.replies.sent(FromClient.sync);
  }

  /** Whether the server has said all that it will say without hearing more. */
  get settled(): boolean {
    return this.replies.copying || (this.replies.isEmpty && (!this.replies.unsure || this.replies.skipping));
  }

  /** Whether the connection is between statements, with no batch or COPY under way. */
  get idle(): boolean {
    const { replies, clientFrames } = this;
    if (clientFrames.held || clientFrames.midMessage || this.clientEnded) return false;
    return replies.isEmpty && !replies.batchOpen && this.interceptor.betweenStatements;
  }

  /** Whether input of the client's waits for work of the proxy's to end. */
  get holdsInput(): boolean {
    return this.clientFrames.heldBytes > 0;
  }

  /** Whether a message can be sent to the client without landing inside another, or after its goodbye. */
  get canInterject(): boolean {
    return !this.serverFrames.midMessage && !this.terminated;
  }

  observe(observer: Observer): void {
    this.observer = observer;
    this.client.onSend = (messages: Buffer): void => {
      for (let at = 0; observer.following && at < messages.length; ) {
        const end = at + 1 + messages.readInt32BE(at + 1);
        observer.toClient(messages[at] ?? 0, messages, at, end);
        at = end;
      }
    };
  }

  /** The replies that the client is waiting for. Only true between two of its messages. */
  owedToClient<Watcher>(): ReplyQueue<Watcher> {
    const owed = this.replies.copy<Watcher>();
    owed.skipping ||= this.interceptor.skipping;
    return owed;
  }

  fromClient(chunk: Buffer, length: number): void {
    this.feed(this.clientFrames, chunk, length);
  }

  fromServer(chunk: Buffer, length: number): void {
    this.feed(this.serverFrames, chunk, length);
  }

  /** A half-close reaches the server after all that came before it. */
  endOfClient(): void {
    this.clientEnded = true;
    this.flush();
  }

  /** Wakes whatever waits for the server, with an error. */
  stop(): void {
    this.stopped = true;
    this.waiting?.resolve();
    this.interceptor.end();
  }

  /** Queues a message for the server. */
  request(message: Buffer, listener?: Listener): void {
    this.replies.sent(message[0] ?? 0, listener);
    this.server.send(message);
  }

  /** Holds the client's input while `work` runs. The work must deal with every error but the connection's end. */
  exclusively(work: () => Promise<void>): void {
    this.clientFrames.hold();
    void this.finish(work);
  }

  /** Waits until the server has answered all that it was sent, or asks for COPY data. */
  async settle(): Promise<void> {
    const { replies } = this;
    do {
      if (replies.isEmpty && !this.settled) this.sendMarker();
      if (replies.needsFlush) this.server.send(FLUSH);
      await this.until(() => replies.isEmpty || replies.copying);
    } while (!this.settled);
  }

  /** Sends what has been written to the client, and waits if it has fallen far behind. */
  async keepPace(): Promise<void> {
    this.flush();
    await this.until(() => this.client.backlog < MAX_BACKLOG);
  }

  /** Sends what has been written to the server, and waits until it has taken that. */
  async drainToServer(): Promise<void> {
    this.flush();
    await this.until(() => !this.server.congested);
  }

  /** Writes what is queued, and lets each side be read only as fast as the other takes it. */
  flush(): void {
    const { client, server, clientFrames } = this;
    client.flush();
    server.flush();
    if (this.stopped) return;
    server.setPaused(client.congested);
    client.setPaused(server.congested || clientFrames.heldBytes > MAX_HELD_BYTES);
    if (this.clientEnded && !clientFrames.held && !this.farewell) {
      this.farewell = true;
      server.end();
    }
    if (this.waiting?.ready()) this.waiting.resolve();
    this.hooks.progressed();
  }

  private async finish(work: () => Promise<void>): Promise<void> {
    try {
      await work();
      if (this.client.backlog >= MAX_BACKLOG) await this.keepPace();
      if (this.stopped) return;
    } catch (error) {
      return this.hooks.failed(error);
    }
    try {
      this.clientFrames.release();
      // Answers to a pipeline go out together.
      if (!this.clientFrames.held) this.flush();
    } catch (error) {
      this.refuseClient(error);
    }
  }

  /** As on the server, what came before a malformed message is answered first. */
  private refuseClient(error: unknown): void {
    this.exclusively(() => this.settle().then(() => Promise.reject(error)));
  }

  private async until(ready: () => boolean): Promise<void> {
    while (!this.stopped && !ready()) {
      await new Promise<void>((resolve) => {
        this.waiting = { ready, resolve };
        this.flush();
      });
      this.waiting = undefined;
    }
    if (this.stopped) throw new PgError(SqlState.connectionFailure, 'the connection has ended');
  }

  /** Every ReadyForQuery that was in doubt arrives before the reply to this. */
  private sendMarker(): void {
    this.replies.unsure = false;
    const receive = (type: number): boolean => type !== FromServer.closeComplete;
    this.request(close(Target.portal, HIDDEN_NAME), { hidden: false, receive });
  }

  private feed(framer: Framer, chunk: Buffer, length: number): void {
    if (this.stopped) return;
    try {
      framer.push(chunk, length);
      this.flush();
    } catch (error) {
      if (framer === this.clientFrames) this.refuseClient(error);
      else this.hooks.failed(error);
    }
  }

  private clientMessage(type: number, bytes: Buffer, start: number, end: number, size: number): Verdict {
    checkHeader(type, size - 1);
    if (type === FromClient.terminate) {
      this.clientEnded = true;
      this.terminated = true;
    }
    const { observer } = this;
    if (!observer) return this.interceptor.fromClient(type, bytes, start, end, size);
    if (!this.observed && observer.wants(type, bytes, start, end)) {
      if (end - start < Math.min(size, HEAD_SIZE)) return Verdict.needHead;
      observer.fromClient(type, bytes, start, end);
      this.observed = true;
    }
    const verdict = this.interceptor.fromClient(type, bytes, start, end, size);
    if (verdict === Verdict.pass || verdict === Verdict.drop) this.observed = false;
    return verdict;
  }

  private observedServerMessage(type: number, bytes: Buffer, start: number, end: number, size: number): Verdict {
    if (isLongReport(type, size)) {
      if (end - start < HEAD_SIZE) return Verdict.needHead;
      const head = clipReport(bytes, start);
      return this.observedServerMessage(type, head, 0, head.length, head.length);
    }
    const verdict = this.serverMessage(type, bytes, start, end, size);
    if (verdict === Verdict.pass && this.observer?.following) this.observer.toClient(type, bytes, start, end);
    return verdict;
  }

  private serverMessage(type: number, bytes: Buffer, start: number, end: number, size: number): Verdict {
    const { listener } = this.replies;
    const whole = end - start === size;
    if (type === FromServer.dataRow || type === FromServer.copyData || type === FromServer.functionCallResponse) {
      if (!listener) return Verdict.pass;
      if (!listener.wantsRow?.(size)) return listener.hidden ? Verdict.drop : Verdict.pass;
    }
    // All other messages are taken whole, so that a local answer never lands inside one.
    if (!whole) return Verdict.needWhole;

    switch (type) {
      case FromServer.notificationResponse:
        return Verdict.pass;
      case FromServer.parameterStatus:
      case FromServer.backendKeyData:
        this.state.announced(bytes.subarray(start, end));
        return Verdict.pass;
      case FromServer.errorResponse:
        this.errors++;
        if (!listener) this.interceptor.refused(bytes.subarray(start, end));
        if (!isFatal(bytes.subarray(start, end))) break;
        this.farewell = true;
        return Verdict.pass;
      case FromServer.readyForQuery:
        this.state.ready(bytes[start + HEADER_SIZE] ?? 0);
        this.interceptor.ready(this.state.status);
        break;
      case FromServer.portalSuspended:
        this.state.ran(listener?.hidden ?? false);
        break;
      case FromServer.commandComplete:
        this.state.ran(listener?.hidden ?? false);
        if (listener?.hidden) break;
        if (!isDigit(bytes[end - 2])) this.completed(readCommandTag(bytes.subarray(start, end)));
        break;
    }
    this.replies.received(type);
    return !listener || listener.receive(type, bytes.subarray(start, end)) ? Verdict.pass : Verdict.drop;
  }

  private completed(tag: string): void {
    this.state.completed(tag);
    this.interceptor.completed(tag);
  }

  private traced(from: 'client' | 'server', handler: FrameHandler): FrameHandler {
    const { trace } = this.hooks;
    if (!trace) return handler;
    return (type, bytes, start, end, size) => {
      const verdict = handler(type, bytes, start, end, size);
      if (verdict === Verdict.pass || verdict === Verdict.drop) trace(from, type, size);
      return verdict;
    };
  }
}

function isDigit(byte = 0): boolean {
  return byte >= 0x30 && byte <= 0x39;
}
