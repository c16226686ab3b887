import type { Account } from '../../sql/budget.js';
import type { Excerpt } from '../../trace/statement.js';

export interface Prepared {
  readonly text: Excerpt;
  /** As the client declared them, until it asks the server. */
  readonly types: readonly number[];
}

/** DEALLOCATE frees a name unseen, so the oldest have to go in the end. Drivers keep a few hundred. */
const MAX_STATEMENTS = 2000;

/** The texts of one connection's prepared statements, since a Bind gives only a name. */
export class PreparedTexts {
  private readonly memory: Account;
  private readonly statements = new Map<string, Prepared>();
  private deallocated = false;

  constructor(memory: Account) {
    this.memory = memory;
  }

  get(name: string): Prepared | undefined {
    return this.statements.get(name);
  }

  set(name: string, prepared: Prepared): void {
    const { memory, statements } = this;
    this.delete(name);
    if (statements.size >= MAX_STATEMENTS) this.delete(statements.keys().next().value ?? '');
    if (!memory.fits(sizeOf(prepared))) return;
    memory.record(memory.held + sizeOf(prepared));
    statements.set(name, prepared);
  }

  describe(name: string, types: readonly number[]): void {
    const known = this.get(name);
    if (known) this.set(name, { ...known, types });
  }

  delete(name: string): void {
    const old = this.statements.get(name);
    if (old) this.memory.refund(sizeOf(old));
    this.statements.delete(name);
  }

  /** Takes the tag of a statement that has finished. */
  completed(tag: string): void {
    if (tag === 'DEALLOCATE') this.deallocated = true;
    // PREPARE may have given any freed name another text.
    if (tag === 'DISCARD ALL' || tag === 'DEALLOCATE ALL' || (tag === 'PREPARE' && this.deallocated)) this.clear();
  }

  clear(): void {
    this.statements.clear();
    this.memory.close();
    this.deallocated = false;
  }
}

function sizeOf({ text, types }: Prepared): number {
  return 256 + text.bytes.length + 8 * types.length;
}
