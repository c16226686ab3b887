import { type EditHost, EditSlot } from '../../edit/slot.js';
import { Analyser } from '../../meta/analyser.js';
import type { Route } from '../../meta/plan.js';
import { ScriptCache } from '../../meta/script-cache.js';
import type { Backend } from '../../sql/backend.js';
import { PgError, SqlState } from '../../wire/error.js';
import type { FrameHandler } from '../../wire/framer.js';
import type { Interceptor, Relay } from '../relay/relay.js';
import type { Services } from '../services.js';
import { statusRows } from '../status.js';
import { HiddenBackend } from './backend.js';
import { borrow } from './borrow.js';
import { Dispatcher } from './dispatcher.js';
import { Names } from './names.js';
import { Replays } from './replays.js';
import type { Session } from './session.js';

export type Tagging = (relay: Relay, reportBug: (error: unknown) => void) => Interceptor;

/** Makes the interceptors of one proxy, which share a cache of plans. */
export function createTagging(services: Services): Tagging {
  const analyser = new Analyser(services.settings.tag, services.settings);
  const scripts = new ScriptCache(analyser);
  return (relay, reportBug) => new TagInterceptor(services, { relay, analyser, scripts, reportBug });
}

/** Gives one connection its tagged statements, and holds what they leave behind: names and the edit. */
class TagInterceptor implements Interceptor, EditHost {
  readonly fromClient: FrameHandler;
  private readonly services: Services;
  private readonly session: Session;
  private readonly dispatcher: Dispatcher;
  private borrowed = false;
  private ended = false;

  constructor(services: Services, parts: Pick<Session, 'relay' | 'analyser' | 'scripts' | 'reportBug'>) {
    const { relay, analyser } = parts;
    const { counters, settings } = services;
    const backend = new HiddenBackend(relay, settings);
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
