import { type EditHost, EditSlot } from '../../edit/slot.js';
import type { Route } from '../../meta/plan.js';
import type { Backend } from '../../sql/backend.js';
import { PgError, SqlState } from '../../wire/error.js';
import type { FrameHandler } from '../../wire/framer.js';
import type { LoginIdentity } from '../login-identity.js';
import type { Interceptor, Relay } from '../relay/relay.js';
import type { Services } from '../services.js';
import { statusRows } from '../status.js';
import { HiddenBackend } from './backend.js';
import { borrow } from './borrow.js';
import { Dispatcher } from './dispatcher.js';
import { Names } from './names.js';
import { createReader, type Reader } from './reader.js';
import { Replays } from './replays.js';
import type { Session } from './session.js';

export type Tagging = (relay: Relay, login: LoginIdentity, reportBug: (error: unknown) => void) => Interceptor;

/** Makes the interceptors of one proxy, which share a cache of plans. */
export function createTagging(services: Services): Tagging {
  const reader = createReader(services);
  return (relay, _login, reportBug) => new TagInterceptor(services, { ...reader, relay, reportBug });
}

/** Gives one connection its tagged statements, and holds what they leave behind: names and the edit. */
class TagInterceptor implements Interceptor, EditHost {
  readonly fromClient: FrameHandler;
  private readonly services: Services;
  private readonly session: Session;
  private readonly dispatcher: Dispatcher;
  private borrowed = false;
  private ended = false;

  constructor(services: Services, parts: Reader & Pick<Session, 'relay' | 'reportBug'>) {
    const { relay, analyser } = parts;
    const { counters, budget } = services;
    const backend = new HiddenBackend(relay, budget);
    this.services = services;
    this.session = {
      ...parts,
      backend,
      names: new Names(relay),
      replays: new Replays(relay.state),
      context: { backend, edits: new EditSlot(this), tag: analyser.tag, status: () => statusRows(services, backend) },
      count: (route: Route): void => void counters.statements[route]++,
    };
    this.dispatcher = new Dispatcher(this.session);
    this.fromClient = this.dispatcher.message.bind(this.dispatcher);
  }

  get betweenStatements(): boolean {
    return !this.dispatcher.localBatch;
  }

  get inTransaction(): boolean {
    return this.session.backend.inTransaction;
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
    // The statement that the client means has not reached the server: it waits behind the grid's work.
    if (this.borrowed && this.session.relay.holdsInput) this.dispatcher.cancelNext = true;
  }

  end(): void {
    this.ended = true;
    this.session.context.edits.close('disconnected');
  }

  async whenIdle<T>(work: (backend: Backend) => Promise<T>): Promise<T> {
    const { relay } = this.session;
    if (this.ended) throw new PgError(SqlState.connectionFailure, 'the database connection has ended');
    if (!relay.idle || relay.client.congested) {
      throw new PgError(SqlState.objectInUse, 'the database connection is busy', {
        hint: 'Try again when its statement has finished.',
      });
    }
    this.borrowed = true;
    try {
      return await borrow(this.session, work);
    } finally {
      this.borrowed = false;
    }
  }

  count(event: 'opened' | 'applied' | 'conflict'): void {
    this.services.counters.edits[event]++;
  }

  async publish(slot: EditSlot): Promise<string | undefined> {
    return this.services.http?.publish(slot);
  }
}
