import { randomBytes } from 'node:crypto';
import type { Budget } from '../sql/budget.js';
import { PgError, SqlState } from '../wire/error.js';
import type { EditConnection } from './connection.js';
import type { EditCounter, EditSlot, Owner } from './slot.js';

/** What the edits of one proxy share. */
export interface EditServices {
  readonly budget: Budget;
  /** The word that tags a statement, in upper case. */
  readonly tag: string;
  /** Seconds that a named edit lasts unused. */
  readonly keepEdits: number;
  readonly count: EditCounter;
  /** Offers an edit as a page until it ends. Undefined when HTTP is off. */
  publish(slot: EditSlot): Promise<string | undefined>;
  /** Called for an edit that has expired with changes staged. */
  expired(slot: EditSlot): void;
}

/** What an edit holds besides its rows: its plan, and its page. Without it, empty edits could pile up for ever. */
const EDIT_OVERHEAD = 32 * 1024;

/** All the edits of one proxy. Those with a name belong to their owner, and not to a connection. */
export class EditRegistry {
  readonly services: EditServices;
  private readonly slots = new Set<EditSlot>();
  private readonly named = new Map<string, EditSlot>();
  private readonly busy = new Set<string>();

  constructor(services: EditServices) {
    this.services = services;
  }

  /** Oldest first. */
  get all(): EditSlot[] {
    return [...this.slots];
  }

  /** Holds a new edit until it ends. Throws 53200 if there is no room for another. */
  add(slot: EditSlot): void {
    const memory = this.services.budget.open();
    memory.charge(EDIT_OVERHEAD, 'another edit', 'DISCARD those that are no longer needed.');
    this.slots.add(slot);
    slot.edit.subscribe(({ kind }) => {
      if (kind !== 'end') return;
      memory.close();
      this.slots.delete(slot);
      this.unlist(slot);
    });
  }

  find(owner: Owner, name: string): EditSlot | undefined {
    return this.named.get(keyOf(owner, name));
  }

  ownedBy(owner: Owner): EditSlot[] {
    return this.all.filter((slot) => slot.name !== undefined && this.find(owner, slot.name) === slot);
  }

  hasKept({ user, database }: EditConnection['login']): boolean {
    return this.all.some(({ kept, owner: { login } }) => kept && login.user === user && login.database === database);
  }

  name(slot: EditSlot, name: string): void {
    if (slot.name === undefined) this.expireWhenUnused(slot);
    this.unlist(slot);
    slot.name = name;
    this.named.set(keyOf(slot.owner, name), slot);
  }

  /** Sets an edit aside, under a name that no command can have meant for another. */
  keep(slot: EditSlot): void {
    let name: string;
    do name = `kept_${randomBytes(3).toString('hex')}`;
    while (this.find(slot.owner, name) || this.busy.has(keyOf(slot.owner, name)));
    slot.kept = true;
    slot.touch();
    this.name(slot, name);
    slot.leave();
  }

  /** Runs one command for a name. Throws 55006 while another runs, even if that one is still opening the edit. */
  async exclusively<Result>(owner: Owner, name: string, work: () => Promise<Result>): Promise<Result> {
    const key = keyOf(owner, name);
    if (this.busy.has(key)) {
      throw new PgError(SqlState.objectInUse, `edit "${name}" is busy with another command`, {
        hint: 'Wait for that command, or give each caller a name of its own.',
      });
    }
    this.busy.add(key);
    try {
      return await work();
    } finally {
      this.busy.delete(key);
      this.named.get(key)?.touch();
    }
  }

  close(): void {
    for (const slot of this.all) slot.end('disconnected');
  }

  private unlist(slot: EditSlot): void {
    if (slot.name !== undefined && this.find(slot.owner, slot.name) === slot)
      this.named.delete(keyOf(slot.owner, slot.name));
  }

  private expireWhenUnused(slot: EditSlot): void {
    const lifetime = this.services.keepEdits * 1000;
    const check = (): void => {
      if (slot.awaitsCommit || this.busy.has(keyOf(slot.owner, slot.name ?? ''))) slot.touch();
      const left = slot.lastUsed + lifetime - performance.now();
      if (left > 0) {
        timer = setTimeout(check, left).unref();
        return;
      }
      if (slot.edit.stagedRows > 0) this.services.expired(slot);
      slot.end('expired');
    };
    let timer = setTimeout(check, lifetime).unref();
    slot.edit.subscribe(({ kind }) => kind === 'end' && clearTimeout(timer));
  }
}

function keyOf({ login, caller }: Owner, name: string): string {
  return JSON.stringify([login.database, login.user, caller, name]);
}
