import type { ForeignKey, KeyColumn } from '../../../catalog/foreign-keys.js';
import type { Backend } from '../../../sql/backend.js';
import { each, paced } from '../../../sql/work.js';
import type { Access } from './access.js';
import {
  type Address,
  type Bounds,
  type Cause,
  type Changed,
  causesAt,
  type Referenced,
  referencingRows,
  referencingTable,
} from './causes.js';
import type { OwnRows } from './own-rows.js';

/** Rows that one query may find, and that all may. */
const MAX_FOUND = 100_001;
const MAX_KEPT = 500_000;
/** What an address takes at most in a reply, and in the proxy. */
const REPLY_BYTES = 32;
const KEPT_BYTES = 160;
const STEPS_PER_TRIP = 32;

/** What a foreign key does to the rows that refer to a deleted or an updated one. */
export interface Reaction {
  readonly key: ForeignKey;
  readonly to: 'delete' | 'update';
  readonly kind: 'delete' | 'change' | 'set null' | 'set default' | 'block';
  /** Those that it changes. */
  readonly columns: readonly KeyColumn[];
}

export interface Effect extends Reaction {
  readonly rows: Set<Address>;
  /** Whether there may be more rows than there was time or room to count. */
  cut: boolean;
  /** Why there may be more that could not be seen. */
  obstacle: string | undefined;
}

interface Step {
  readonly reaction: Reaction;
  readonly referenced: Referenced;
}

/** Follows foreign keys as the server will: a level at a time, and the oldest key first. */
export class Walk {
  private readonly backend: Backend;
  private readonly keys: readonly ForeignKey[];
  private readonly access: Access;
  private readonly own: OwnRows;
  private readonly bounds: Bounds;
  private readonly found = new Map<string, Effect>();
  private readonly deleted = new Set<Address>();
  private kept = 0;

  constructor(backend: Backend, keys: readonly ForeignKey[], access: Access, own: OwnRows) {
    this.backend = backend;
    this.keys = keys;
    this.access = access;
    this.own = own;
    this.bounds = {
      rows: Math.min(MAX_FOUND, access.maxRows + 1, Math.ceil(backend.limits.maxBytes / REPLY_BYTES)),
      deadline: access.clock() + access.allowanceMs,
      // One large table must not take the time of all the others.
      scanMs: access.allowanceMs / 2,
    };
  }

  /** A row joins an effect once, and only then is followed, so cycles end. */
  async effects(): Promise<Effect[]> {
    const steps = this.stepsFrom(this.own.causes);
    while (steps.length > 0 && this.access.clock() < this.bounds.deadline && this.kept < MAX_KEPT) {
      for (const step of this.stepsFrom(await this.follow(steps.splice(0, STEPS_PER_TRIP)))) steps.push(step);
    }
    for (const reaction of steps.map((step) => step.reaction)) this.giveUp(reaction);
    const effects = [...this.found.values()];
    for (const { kind, key, rows } of effects) {
      // A deleted row can still block, if the check comes before the cascade that deletes it.
      if (kind === 'delete' || (kind === 'block' && !key.deferrable)) continue;
      await paced(
        this.backend,
        each(rows, (row) => this.deleted.has(row) && rows.delete(row)),
      );
    }
    return effects.filter(({ rows, cut, obstacle }) => rows.size > 0 || cut || obstacle);
  }

  private stepsFrom(causes: readonly Cause[]): Step[] {
    const byTable = new Map<number, Cause[]>();
    for (const cause of causes) byTable.set(cause.table, [...(byTable.get(cause.table) ?? []), cause]);
    return this.keys.flatMap((key) =>
      (byTable.get(key.referenced.oid) ?? []).flatMap((cause) => {
        const reaction = reactionOf(key, cause.changed);
        if (!reaction) return [];
        const referenced = this.obstacleTo(key) ?? cause.rows(key);
        if (typeof referenced !== 'string') return { reaction, referenced };
        this.giveUp(reaction, referenced);
        return [];
      }),
    );
  }

  private obstacleTo({ name, referencing, condition }: ForeignKey): string | undefined {
    const obstacle = this.access.obstacle(referencing) ?? this.own.unlocated.get(referencing.oid);
    return (
      obstacle ?? (condition === null ? `this role may not use the operators of foreign key "${name}"` : undefined)
    );
  }

  /** One round trip. Returns the rows that these steps delete or change in their turn. */
  private async follow(steps: readonly Step[]): Promise<Cause[]> {
    const { backend, bounds } = this;
    const results = await backend.pipeline(
      steps.map(({ reaction, referenced }) => referencingRows(reaction.key, referenced, bounds)),
    );
    const causes: Cause[] = [];
    for (const [index, { reaction }] of steps.entries()) {
      const [list, late] = results[index]?.rows[0] ?? [];
      const addresses = list?.split(' ') ?? [];
      const fits = this.kept < MAX_KEPT && backend.memory.fits(addresses.length * KEPT_BYTES);
      if (late === 't' || addresses.length === bounds.rows || !fits) this.giveUp(reaction);
      if (!fits) continue;
      backend.memory.charge(addresses.length * KEPT_BYTES, 'the count of cascades');
      const fresh = await this.keep(reaction, addresses);
      if (reaction.kind !== 'block')
        causes.push(...causesAt(referencingTable(reaction.key), fresh, changedBy(reaction)));
    }
    return causes;
  }

  /** Returns those that are new to the effect. A row that the edit deletes or points elsewhere is none of its rows. */
  private async keep(reaction: Reaction, addresses: readonly Address[]): Promise<Address[]> {
    const { rows } = this.effectOf(reaction);
    const { changes } = this.own;
    const fresh: Address[] = [];
    const visit = (address: Address): void => {
      if (rows.has(address) || this.deleted.has(address)) return;
      if (changes.has(address) && touches(changes.get(address), reaction.key.referencing.columns)) return;
      rows.add(address);
      fresh.push(address);
      if (reaction.kind === 'delete') this.deleted.add(address);
    };
    await paced(this.backend, each(addresses, visit));
    this.kept += fresh.length;
    return fresh;
  }

  /** Marks a count as incomplete, and with it all that could follow from the rows that were missed. */
  private giveUp(first: Reaction, obstacle?: string): void {
    const pending = [first];
    for (const reaction of pending) {
      const effect = this.effectOf(reaction);
      if (obstacle ? effect.obstacle : effect.cut) continue;
      if (obstacle) effect.obstacle = obstacle;
      else effect.cut = true;
      if (reaction.kind === 'block') continue;
      const { oid } = reaction.key.referencing;
      const next = this.keys.filter(({ referenced }) => referenced.oid === oid || referenced.root === oid);
      pending.push(...next.flatMap((key) => reactionOf(key, changedBy(reaction)) ?? []));
    }
  }

  /** Keys that do the same to one table share an effect, so that no row is counted twice. */
  private effectOf(reaction: Reaction): Effect {
    const { key, to, kind, columns } = reaction;
    const about = kind === 'block' ? [to, ...key.referencing.columns, key.referenced.root] : columns;
    const id = JSON.stringify([key.referencing.oid, kind, about]);
    const effect = this.found.get(id) ?? { ...reaction, rows: new Set(), cut: false, obstacle: undefined };
    this.found.set(id, effect);
    return effect;
  }
}

function touches(changed: Changed, columns: readonly KeyColumn[]): boolean {
  return !changed || columns.some(({ name }) => changed.includes(name));
}

function changedBy({ kind, columns }: Reaction): Changed {
  return kind === 'delete' ? undefined : columns.map(({ name }) => name);
}

function reactionOf(key: ForeignKey, changed: Changed): Reaction | undefined {
  const { referenced, referencing } = key;
  if (!touches(changed, referenced.columns)) return undefined;
  const to = changed ? 'update' : 'delete';
  const action = changed ? key.onUpdate : key.onDelete;
  if (action === 'no action' || action === 'restrict') return { key, to, kind: 'block', columns: [] };
  if (action === 'cascade') {
    const columns = referencing.columns.filter((_, part) => changed?.includes(referenced.columns[part]?.name ?? ''));
    return { key, to, kind: changed ? 'change' : 'delete', columns };
  }
  const columns = referencing.columns.filter(({ number }) => changed || key.setOnDelete.includes(number));
  const fails = action === 'set null' && columns.some(({ notNull }) => notNull);
  return { key, to, kind: fails ? 'block' : action, columns };
}
