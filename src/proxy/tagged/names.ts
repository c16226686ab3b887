import type { LocalQuery } from '../../functions/index.js';
import type { Action, Result } from '../../meta/command.js';
import type { FunctionQuery } from '../../meta/plan.js';
import type { Backend } from '../../sql/backend.js';
import { close } from '../../wire/client-messages.js';
import { FromClient, FromServer, Target, TransactionStatus } from '../../wire/codes.js';
import type { Column, Parameter } from '../../wire/values.js';
import { type Relay, SILENT } from '../relay/relay.js';
import type { Listener } from '../relay/replies.js';
import { hasText, nameKey, type Subject } from './subject.js';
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

const UNNAMED = Buffer.alloc(0);

/** Tags of statements that close every portal, and of those that may deallocate a statement. */
const CLOSES_PORTALS = new Set(['COMMIT', 'ROLLBACK', 'PREPARE TRANSACTION', 'CLOSE CURSOR ALL', 'DISCARD ALL']);
const MAY_DEALLOCATE = new Set(['DEALLOCATE', 'DEALLOCATE ALL', 'DISCARD ALL', 'DO', 'CALL']);

/** Which statement and portal names are the proxy's. They come and go by the server's rules. */
export class Names {
  readonly statements = new Map<string, Statement>();
  portals = new Map<string, Portal>();
  /** For rewritten statements, which the server answers: the way back to the user's text. */
  readonly rewritten = new Map<string, Listener>();
  /** SQL has run that may have deallocated a named statement. */
  doubtful = false;
  private readonly relay: Relay;
  /** The targets whose unnamed one the client has replaced, though the server may still hold the old one. */
  private readonly replaced = new Set<number>();

  constructor(relay: Relay) {
    this.relay = relay;
  }

  /** Whether no message of the client's can concern the proxy by its names. */
  get isEmpty(): boolean {
    return this.statements.size + this.portals.size + this.rewritten.size + this.replaced.size === 0;
  }

  lookUp({ statement, portal }: Subject): { statement: Statement | undefined; portal: Portal | undefined } {
    return {
      statement: statement === undefined ? undefined : this.statements.get(statement),
      portal: portal === undefined ? undefined : this.portals.get(portal),
    };
  }

  forget({ statement, portal }: Subject): void {
    if (portal !== undefined) this.portals.delete(portal);
    if (statement === undefined) return;
    this.statements.delete(statement);
    this.rewritten.delete(statement);
  }

  /** Ends a subject that is unnamed, for a message that the server does not get to see. */
  dropUnnamed({ statement, portal }: Subject): void {
    if (statement === '') {
      this.forget({ statement });
      this.replaced.add(Target.statement);
    }
    if (portal === '') {
      this.forget({ portal });
      this.replaced.add(Target.portal);
    }
  }

  /** Tells the server what `dropUnnamed` has kept from it. This rides along with the next message, at no trip. */
  catchUp(): void {
    for (const target of this.replaced) this.relay.request(close(target, UNNAMED), SILENT);
    this.replaced.clear();
  }

  /** Notes what an untagged message on its way to the server does to the names. Returns who must see its replies. */
  forwarding(type: number, subject: Subject): Listener | undefined {
    const { statement, portal } = subject;
    // A Query ends both unnamed ones itself.
    if (type === FromClient.query) this.replaced.clear();
    else this.catchUp();

    if (type === FromClient.bind && portal === '') this.forget({ portal });
    // A Parse that clashes with a name in use fails, and leaves that statement as it is.
    if (type === FromClient.parse && statement && this.statements.has(statement))
      return onParsed(() => this.forget(subject));
    if (hasText(type) || type === FromClient.close) this.forget(subject);
    return statement === undefined ? undefined : this.rewritten.get(statement);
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
    if (status === TransactionStatus.idle) this.closePortals();
  }

  /** Takes the tag of a statement that the server has run. */
  completed(tag: string): void {
    if (CLOSES_PORTALS.has(tag)) this.closePortals();
    if (!MAY_DEALLOCATE.has(tag)) return;
    this.doubtful = this.statements.size > 0;
    this.rewritten.clear();
  }

  /** `clear` would put a long-lived map's next table in V8's old space, and with it every portal. */
  private closePortals(): void {
    if (this.portals.size > 0) this.portals = new Map();
  }
}

/** Calls `parsed` if the server accepts a Parse, and leaves the replies to `next`. */
export function onParsed(parsed: () => void, next?: Listener): Listener {
  return {
    hidden: false,
    receive(type: number, message: Buffer): boolean {
      if (type === FromServer.parseComplete) parsed();
      return next?.receive(type, message) ?? true;
    },
  };
}
