import type { BorrowOptions, EditConnection, Transaction } from '../../edit/connection.js';
import { Edits } from '../../edit/edits.js';
import type { Context } from '../../meta/command.js';
import type { Route } from '../../meta/plan.js';
import type { Backend } from '../../sql/backend.js';
import type { TraceAccess, TraceMembership } from '../../trace/traces.js';
import { PgError, SqlState } from '../../wire/error.js';
import type { FrameHandler } from '../../wire/framer.js';
import type { LoginIdentity } from '../login-identity.js';
import type { Interceptor, Relay } from '../relay/relay.js';
import type { Services } from '../services.js';
import { withDialer } from '../startup/dial.js';
import { statusRows } from '../status.js';
import { Recorder } from '../trace/recorder.js';
import { cancelledByUser, HiddenBackend } from './backend.js';
import { borrow } from './borrow.js';
import { Dispatcher } from './dispatcher.js';
import { interruptible } from './interruption.js';
import { Names } from './names.js';
import { createReader, type Reader } from './reader.js';
import { reclaimMemory } from './reclaimer.js';
import { Replays } from './replays.js';
import type { Session } from './session.js';
import { Transactions } from './transactions.js';

export type Tagging = (relay: Relay, login: LoginIdentity, reportBug: (error: unknown) => void) => Interceptor;

/** Makes the interceptors of one proxy, which share a cache of plans. */
export function createTagging(services: Services): Tagging {
  const reader = createReader(services);
  reclaimMemory(services.budget);
  return (relay, login, reportBug) => new TagInterceptor(services, login, { ...reader, relay, reportBug });
}

/** Gives one connection its tagged statements, and holds what they leave behind: names, the edit and the trace. */
class TagInterceptor implements Interceptor, EditConnection {
  readonly fromClient: FrameHandler;
  readonly login: LoginIdentity;
  private readonly services: Services;
  private readonly session: Session;
  private readonly dispatcher: Dispatcher;
  private readonly transactions: Transactions;
  private readonly traces: TraceMembership;
  private readonly recorder: Recorder | undefined;
  private borrowed = false;

  constructor(services: Services, login: LoginIdentity, parts: Reader & Pick<Session, 'relay' | 'reportBug'>) {
    const { relay, analyser } = parts;
    const { counters, budget } = services;
    const backend = new HiddenBackend(relay, budget, () => this.cancelOnServer());
    this.services = services;
    this.login = login;
    this.transactions = new Transactions(relay);
    this.traces = services.traces.join(login);
    this.recorder = this.traces.slot && new Recorder(relay, this.traces.slot, login.connection, budget.open());
    if (this.recorder) relay.observe(this.recorder);
    const context: Context = {
      backend,
      edits: Edits.of(services.edits, this),
      trace: () => this.traceCommand(),
      tag: analyser.tag,
      status: () => statusRows(services, backend),
    };
    this.session = {
      ...parts,
      backend,
      names: new Names(relay),
      replays: new Replays(relay.state, backend, budget.open()),
      context,
      count: (route: Route): void => void counters.statements[route]++,
    };
    this.dispatcher = new Dispatcher(this.session);
    this.fromClient = this.dispatcher.message.bind(this.dispatcher);
  }

  get betweenStatements(): boolean {
    return !this.dispatcher.localBatch;
  }

  get skipping(): boolean {
    return this.dispatcher.skipping;
  }

  get inTransaction(): boolean {
    return this.session.backend.inTransaction;
  }

  get transaction(): Transaction {
    return this.transactions.current;
  }

  completed(tag: string): void {
    this.session.names.completed(tag);
    this.transactions.completed(tag);
    this.recorder?.completed(tag);
    if (tag === 'DISCARD ALL') this.session.context.edits.release('discarded');
  }

  refused(error: Buffer): void {
    this.session.missingFunctions.note(error, this.session.backend.serverVersion);
  }

  ready(status: number): void {
    this.session.names.ready(status);
    this.transactions.ready(status);
  }

  cancel(): void {
    this.session.backend.cancel();
    // The statement that the client means has not reached the server: it waits behind the grid's work.
    if (this.borrowed && this.session.relay.holdsInput) this.dispatcher.cancelNext = true;
  }

  end(): void {
    this.dispatcher.end();
    this.transactions.end(false);
    this.session.context.edits.release('disconnected');
    this.session.replays.clear();
    this.recorder?.end();
    this.traces.leave();
  }

  async whenIdle<T>(work: (backend: Backend) => Promise<T>, { signal, yields }: BorrowOptions = {}): Promise<T> {
    const { relay, backend } = this.session;
    if (backend.ended) throw new PgError(SqlState.connectionFailure, 'the database connection has ended');
    if (signal?.aborted) throw cancelledByUser();
    if (!relay.idle || relay.client.congested) {
      throw new PgError(SqlState.objectInUse, 'the database connection is busy', {
        hint: 'Try again when its statement has finished.',
      });
    }
    const unwanted = (): boolean => Boolean(signal?.aborted || (yields && relay.holdsInput));
    this.borrowed = true;
    try {
      return await borrow(this.session, () =>
        signal || yields ? interruptible(work(backend), unwanted, () => this.cancelOnServer()) : work(backend),
      );
    } finally {
      this.borrowed = false;
    }
  }

  private async cancelOnServer(): Promise<void> {
    const { backend, relay } = this.session;
    const key = relay.state.cancelKey;
    backend.cancel();
    if (!key || relay.replies.isEmpty) return;
    // If the request cannot be sent, the work runs to its end.
    await withDialer(this.services.settings.upstream, (dialer) => dialer.cancel(key)).catch(() => {});
  }

  private traceCommand(): TraceAccess {
    this.recorder?.leaveOut();
    return this.traces;
  }
}
