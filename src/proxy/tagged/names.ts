import type { LocalQuery } from '../../functions/index.js';
import type { Action, Result } from '../../meta/command.js';
import type { FunctionQuery } from '../../meta/plan.js';
import type { Backend } from '../../sql/backend.js';
import { close } from '../../wire/client-messages.js';
import { Target, TransactionStatus } from '../../wire/codes.js';
import type { Column, Parameter } from '../../wire/values.js';
import { type Relay, SILENT } from '../relay/relay.js';
import type { Listener } from '../relay/replies.js';
import type { UserText } from './user-text.js';

/** A prepared statement that the proxy answers. */
export interface Statement {
  readonly answer: Action | LocalAnswer;
  readonly text: UserText;
  readonly parameterTypes: readonly number[];
  /** As the client last heard. A command's columns can change with the open edit. */
  columns: readonly Column[] | undefined;
}

export interface LocalAnswer {
  readonly kind: 'local';
  readonly plan: FunctionQuery;
  readonly query: LocalQuery;
  /** Set once the server has the statement's rewrite under the same name. */
  rewrite: Listener | undefined;
}

/** A portal that the proxy answers. */
export interface Portal {
  readonly statement: Statement;
  readonly parameters: readonly Parameter[];
  readonly resultFormats: readonly number[];
  /** As the client last heard. */
  columns: readonly Column[] | undefined;
  result: Result | undefined;
  /** How many rows it has sent. Undefined until the first Execute. */
  sent: number | undefined;
}

/** The server tells names apart by their first NAMEDATALEN - 1 bytes. */
const NAME_SIZE = 63;
const UNNAMED = Buffer.alloc(0);

/** The key under which `Names` keeps the name that starts at `start`. */
export function nameKey(bytes: Buffer, start = 0): string {
  let end = start;
  while (end < bytes.length && end - start < NAME_SIZE && bytes[end] !== 0) end++;
  return end === start ? '' : bytes.toString('latin1', start, end);
}

/** Which statement and portal names are the proxy's. They come and go by the server's rules. */
export class Names {
  readonly statements = new Map<string, Statement>();
  readonly portals = new Map<string, Portal>();
  /** For rewritten statements, which the server answers: the way back to the user's text. */
  readonly rewritten = new Map<string, Listener>();
  /** SQL has run that may have deallocated a named statement. */
  doubtful = false;
  /** The targets whose unnamed one the client has replaced, though the server may still hold the old one. */
  private readonly replaced = new Set<number>();

  /** Whether no message of the client's can concern the proxy by its names. */
  get isEmpty(): boolean {
    return this.statements.size + this.portals.size + this.rewritten.size + this.replaced.size === 0;
  }

  owns(target: number | undefined, key: string): boolean {
    return target === Target.portal ? this.portals.has(key) : target === Target.statement && this.statements.has(key);
  }

  forget(target: number | undefined, key: string): void {
    if (target === Target.portal) this.portals.delete(key);
    if (target !== Target.statement) return;
    this.statements.delete(key);
    this.rewritten.delete(key);
  }

  /** Ends the unnamed statement or portal, for a message that the server does not get to see. */
  dropUnnamed(target: number): void {
    this.forget(target, '');
    this.replaced.add(target);
  }

  /** A Query ends both unnamed ones, and the server gets this one. */
  queryForwarded(): void {
    this.forget(Target.statement, '');
    this.forget(Target.portal, '');
    this.replaced.clear();
  }

  /** Tells the server what `dropUnnamed` has kept from it. This rides along with the next message, at no trip. */
  catchUp(relay: Relay): void {
    for (const target of this.replaced) relay.request(close(target, UNNAMED), SILENT);
    this.replaced.clear();
  }

  /** Asks the server which of the named statements it still has. */
  async verify(backend: Backend): Promise<void> {
    const { rows } = await backend.run({
      sql: 'SELECT name FROM pg_catalog.pg_prepared_statements WHERE NOT from_sql',
    });
    const alive = new Set(rows.map(([name]) => nameKey(backend.encoding.encode(name ?? ''))));
    for (const key of this.statements.keys()) if (key !== '' && !alive.has(key)) this.statements.delete(key);
    this.doubtful = false;
  }

  /** Portals end with their transaction. */
  ready(status: number): void {
    if (status === TransactionStatus.idle && this.portals.size > 0) this.portals.clear();
  }

  /** Takes the tag of a statement that the server has run. */
  completed(tag: string): void {
    if (['COMMIT', 'ROLLBACK', 'PREPARE TRANSACTION', 'CLOSE CURSOR ALL', 'DISCARD ALL'].includes(tag))
      this.portals.clear();
    if (['DEALLOCATE', 'DEALLOCATE ALL', 'DISCARD ALL', 'DO', 'CALL'].includes(tag)) {
      this.doubtful = this.statements.size > 0;
      this.rewritten.clear();
    }
  }
}
