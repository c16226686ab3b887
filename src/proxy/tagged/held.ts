import type { Account } from '../../sql/budget.js';

/** Statements or portals by name, each with the account that pays for it as long as it is kept. */
export class Held<Value> {
  private entries = new Map<string, { readonly value: Value; readonly account: Account }>();

  get size(): number {
    return this.entries.size;
  }

  get(key: string): Value | undefined {
    return this.entries.get(key)?.value;
  }

  accountOf(key: string): Account | undefined {
    return this.entries.get(key)?.account;
  }

  set(key: string, value: Value, account: Account): void {
    this.accountOf(key)?.close();
    this.entries.set(key, { value, account });
  }

  delete(key: string): void {
    this.accountOf(key)?.close();
    this.entries.delete(key);
  }

  keepOnly(wanted: (key: string) => boolean): void {
    for (const key of this.entries.keys()) if (!wanted(key)) this.delete(key);
  }

  clear(): void {
    if (this.entries.size === 0) return;
    for (const { account } of this.entries.values()) account.close();
    // `Map.clear` would put a long-lived map's next table in V8's old space, and with it every portal.
    this.entries = new Map();
  }
}
