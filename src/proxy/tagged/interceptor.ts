import { type EditHost, EditSlot } from '../../edit/slot.js';
import type { Route } from '../../meta/plan.js';
import type { Backend } from '../../sql/backend.js';
import { TransactionStatus } from '../../wire/codes.js';
import { PgError, SqlState } from '../../wire/error.js';
import type { FrameHandler } from '../../wire/framer.js';
import type { Interceptor, Relay } from '../relay/relay.js';
import type { Services } from '../services.js';
import { statusRows } from '../status.js';
import { HiddenBackend } from './backend.js';
import { borrow } from './borrow.js';
import { Dispatcher } from './dispatcher.js';
import { Names } from './names.js';
import type { Session } from './session.js';

/** Gives one connection its tagged statements, and holds what they leave behind: names and the edit. */
export class TagInterceptor implements Interceptor, EditHost {
  readonly fromClient: FrameHandler;
  private readonly services: Services;
  private readonly session: Session;
  private readonly dispatcher: Dispatcher;
  private ended = false;

  constructor(relay: Relay, services: Services, reportBug: (error: unknown) => void) {
    const { scripts, counters, settings } = services;
    const backend = new HiddenBackend(relay, settings);
    this.services = services;
    this.session = {
      relay,
      backend,
      scripts,
      reportBug,
      names: new Names(relay),
      context: { backend, edits: new EditSlot(this), tag: scripts.tag, status: () => statusRows(services, backend) },
      count: (route: Route): void => void counters.statements[route]++,
    };
    this.dispatcher = new Dispatcher(this.session);
    this.fromClient = this.dispatcher.message.bind(this.dispatcher);
  }

  get betweenStatements(): boolean {
    return !this.dispatcher.localBatch;
  }

  get inTransaction(): boolean {
    return this.session.relay.state.status !== TransactionStatus.idle;
  }

  completed(tag: string): void {
    this.session.names.completed(tag);
    if (tag === 'DISCARD ALL') this.session.context.edits.close('discarded');
  }

  ready(status: number): void {
    this.session.names.ready(status);
  }

  cancel(): void {
    this.session.backend.cancel();
  }

  end(): void {
    this.ended = true;
    this.session.context.edits.close('disconnected');
  }

  async whenIdle<T>(work: (backend: Backend) => Promise<T>): Promise<T> {
    const { relay } = this.session;
    if (this.ended) throw new PgError(SqlState.connectionFailure, 'the database connection has ended');
    if (relay.idle && !relay.client.congested) return borrow(this.session, work);
    throw new PgError(SqlState.objectInUse, 'the database connection is busy', {
      hint: 'Try again when its statement has finished.',
    });
  }

  count(event: 'opened' | 'applied' | 'conflict'): void {
    this.services.counters.edits[event]++;
  }

  async publish(slot: EditSlot): Promise<string | undefined> {
    return this.services.http?.publish(slot);
  }
}
