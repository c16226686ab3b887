import { callerOf } from '../catalog/caller.js';
import type { Backend } from '../sql/backend.js';
import { PgError, SqlState } from '../wire/error.js';
import type { EditConnection } from './connection.js';
import { notNow } from './draft/error.js';
import type { Edit } from './edit.js';
import { openDraft } from './open.js';
import type { Plan } from './plan/plan.js';
import { summarise } from './plan/summary.js';
import type { EditRegistry } from './registry.js';
import { EditSlot, nameAsTyped, type Owner } from './slot.js';

/** What a connection keeps for as long as it lives, whichever edit it addresses. */
interface Session {
  readonly registry: EditRegistry;
  readonly connection: EditConnection;
  own: EditSlot | undefined;
  ended: boolean;
}

interface Address {
  readonly owner: Owner;
  readonly name: string;
  /** False for a command that is only being described, which must not move the edit. */
  readonly runs: boolean;
}

/** Thrown for a command that needs an edit, so that a hint can be added where the server can be asked. */
export class NoEditError extends PgError {}

/** The edits that one connection can reach, and the one of them that a command addresses. */
export class Edits {
  private readonly session: Session;
  /** Undefined for the connection's own edit. */
  private readonly address: Address | undefined;

  private constructor(session: Session, address?: Address) {
    this.session = session;
    this.address = address;
  }

  static of(registry: EditRegistry, connection: EditConnection): Edits {
    return new Edits({ registry, connection, own: undefined, ended: false });
  }

  get slot(): EditSlot | undefined {
    const { session, address } = this;
    return address ? session.registry.find(address.owner, address.name) : session.own;
  }

  get current(): Edit | undefined {
    return this.slot?.edit;
  }

  /** The addressed edit. Throws 55000 if there is none. */
  expectOpen(): Edit {
    const { slot, session, address } = this;
    const { tag } = session.registry.services;
    if (!slot) {
      const message = address ? `there is no edit named "${address.name}"` : 'no edit is open';
      const hint = address
        ? `${tag} IN ${nameAsTyped(address.name)} EDIT and a SELECT opens it. ${tag} EDITS lists the edits.`
        : `Open one with ${tag} EDIT and a SELECT. A pool may give each statement another connection, so there, name the edit: ${tag} IN name EDIT ...`;
      throw new NoEditError(SqlState.notInPrerequisiteState, message, { hint });
    }
    if (!address || address.runs) slot.moveTo(session.connection);
    return slot.edit;
  }

  /** Opens an edit in place of the addressed one, which stays if this fails. */
  async open(backend: Backend, analyse: () => Promise<Plan>): Promise<Edit> {
    const { registry, connection } = this.session;
    const { tag, count, publish } = registry.services;
    await this.current?.settle(backend);
    this.expectReplaceable();
    const draft = await openDraft(backend, await analyse());
    const slot = new EditSlot(draft, connection, tag, count);
    try {
      registry.add(slot);
      slot.url = await publish(slot);
      // The page may have staged something while the query ran.
      this.expectReplaceable();
      if (this.session.ended) throw new PgError(SqlState.connectionFailure, 'the connection has ended');
    } catch (error) {
      slot.end('discarded');
      throw error;
    }
    this.replaceWith(slot, backend);
    count('opened');
    backend.notice([...summarise(draft.plan), ...(slot.url ? [`Grid: ${slot.url}`] : [])].join('\n'));
    return slot.edit;
  }

  /** Ends the addressed edit. Returns whether there was one. */
  discard(): boolean {
    const { slot } = this;
    if (!this.address) this.session.own = undefined;
    slot?.end('discarded');
    return slot !== undefined;
  }

  /** Addresses a named edit, only to look at it. */
  async peek(backend: Backend, name: string): Promise<Edits> {
    return new Edits(this.session, { owner: await this.owner(backend), name, runs: false });
  }

  /** Runs one command on a named edit. */
  async use<Result>(backend: Backend, name: string, work: (edits: Edits) => Promise<Result>): Promise<Result> {
    const { registry, connection } = this.session;
    const owner = await this.owner(backend);
    return registry.exclusively(owner, name, async () => {
      const edits = new Edits(this.session, { owner, name, runs: true });
      await edits.slot?.expectCommitted(connection, backend);
      return work(edits);
    });
  }

  /** The connection's own edit, then the named ones that the caller may use. */
  async list(backend: Backend): Promise<EditSlot[]> {
    const { own, registry } = this.session;
    const usable = [...(own ? [own] : []), ...registry.ownedBy(await this.owner(backend))];
    // A ROLLBACK since the last APPLY changes what is staged.
    for (const { edit, mayHoldChanges } of usable) {
      if (mayHoldChanges && edit.stagedRows === 0) await edit.settle(backend).catch(unlessBusy);
    }
    return usable;
  }

  /** The edits that the caller's connections have left behind. Makes a trip only if there may be any. */
  async kept(backend: Backend): Promise<EditSlot[]> {
    const { registry, connection } = this.session;
    if (!registry.hasKept(connection.login)) return [];
    return (await this.list(backend)).filter(({ kept, edit }) => kept && edit.stagedRows > 0);
  }

  /** Gives up the connection's own edit, and keeps it if changes would be lost. */
  release(reason: 'discarded' | 'disconnected'): void {
    const { session } = this;
    const { registry, connection, own } = session;
    session.own = undefined;
    session.ended = reason === 'disconnected';
    if (own?.mayHoldChanges) registry.keep(own);
    else own?.end(reason);
    for (const slot of registry.all) if (slot.isHeldBy(connection)) slot.leave();
  }

  private async owner(backend: Backend): Promise<Owner> {
    return { login: this.session.connection.login, caller: await callerOf(backend) };
  }

  private expectReplaceable(): void {
    const { current: edit, address } = this;
    if (!edit?.stagedRows || edit.onlyRolledBack) return;
    const subject = address ? `edit "${address.name}"` : 'the open edit';
    throw notNow(`${subject} has staged changes`, 'DIFF shows them. APPLY or DISCARD them first.');
  }

  private replaceWith(slot: EditSlot, backend: Backend): void {
    const { session, address, slot: old } = this;
    if (old?.edit.stagedRows) {
      session.registry.keep(old);
      backend.notice(`the changes that were rolled back are kept as edit "${old.name}"`, {
        hint: `${old.prefix} DIFF shows them.`,
      });
    } else old?.end('replaced');
    if (address) session.registry.name(slot, address.name);
    else session.own = slot;
  }
}

/** An edit that another connection is at work on, or has just ended, is listed as it was. */
function unlessBusy(error: unknown): void {
  const codes: string[] = [SqlState.objectInUse, SqlState.notInPrerequisiteState];
  if (!(error instanceof PgError && codes.includes(error.code))) throw error;
}
