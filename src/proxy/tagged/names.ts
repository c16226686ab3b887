import type { LocalQuery } from '../../functions/index.js';
import type { Action, Result } from '../../meta/command.js';
import type { FunctionQuery } from '../../meta/plan.js';
import type { Backend } from '../../sql/backend.js';
import { bind, close, execute, parse } from '../../wire/client-messages.js';
import { FromClient, FromServer, Target, TransactionStatus } from '../../wire/codes.js';
import { UTF8 } from '../../wire/encoding.js';
import type { Column, Parameter } from '../../wire/values.js';
import { HIDDEN_NAME, type Relay, SILENT } from '../relay/relay.js';
import type { Listener } from '../relay/replies.js';
import { Held } from './held.js';
import { hasText, nameKey, type Subject } from './subject.js';
import type { UserText } from './user-text.js';

/** A prepared statement that the proxy answers. */
export interface Statement {
  readonly answer: Action | LocalAnswer;
  readonly text: UserText;
  /** What its text and its plan hold. */
  readonly memory: number;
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

/** A prepared statement that the server has in other words than the client's. */
export interface Rewritten {
  readonly relocating: Listener;
  /** Only then can a position in an error of Execute be one in the statement, and not in some function's argument. */
  readonly isUtility: boolean;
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

const RUN_A_QUERY = [
  parse({ statement: HIDDEN_NAME, text: Buffer.from('SELECT'), parameterTypes: [] }),
  bind({ portal: HIDDEN_NAME, statement: HIDDEN_NAME, parameterFormats: [], values: [], resultFormats: [] }, UTF8),
  close(Target.statement, HIDDEN_NAME),
  execute(HIDDEN_NAME, 0),
  close(Target.portal, HIDDEN_NAME),
];

/** Tags of statements that close every portal, that deallocate every statement, and that may deallocate some. */
const CLOSES_PORTALS = new Set(['COMMIT', 'ROLLBACK', 'PREPARE TRANSACTION', 'CLOSE CURSOR ALL', 'DISCARD ALL']);
const DEALLOCATES_ALL = new Set(['DEALLOCATE ALL', 'DISCARD ALL']);
const MAY_DEALLOCATE = new Set(['DEALLOCATE', 'DO', 'CALL']);

/** Which statement and portal names are the proxy's. They come and go by the server's rules. */
export class Names {
  readonly statements = new Held<Statement>();
  readonly portals = new Held<Portal>();
  /** For rewritten statements, which the server answers: the way back to the user's text. */
  readonly rewritten = new Held<Rewritten>();
  /** SQL has run that may have deallocated a named statement. */
  doubtful = false;
  /** The proxy has run a query of this batch, and the server has not heard of it. */
  ranLocally = false;
  /** The way back to the user's text for the portals of rewritten utility statements. */
  private rewrittenPortals = new Map<string, Listener>();
  private readonly relay: Relay;
  /** The targets whose unnamed one the client has replaced, though the server may still hold the old one. */
  private readonly replaced = new Set<number>();

  constructor(relay: Relay) {
    this.relay = relay;
  }

  /** Whether no message of the client's can concern the proxy by its names. */
  get isEmpty(): boolean {
    const { statements, portals, rewritten, rewrittenPortals, replaced } = this;
    return (
      statements.size + portals.size + rewritten.size + rewrittenPortals.size + replaced.size === 0 && !this.ranLocally
    );
  }

  lookUp({ statement, portal }: Subject): { statement: Statement | undefined; portal: Portal | undefined } {
    return {
      statement: statement === undefined ? undefined : this.statements.get(statement),
      portal: portal === undefined ? undefined : this.portals.get(portal),
    };
  }

  forget({ statement, portal }: Subject): void {
    if (portal !== undefined) {
      this.portals.delete(portal);
      this.rewrittenPortals.delete(portal);
    }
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
    this.catchUpWithBatch();
  }

  /** What follows a query in its batch shares its transaction, which DISCARD ALL and VACUUM refuse to do. */
  catchUpWithBatch(): void {
    if (this.ranLocally) for (const message of RUN_A_QUERY) this.relay.request(message, SILENT);
    this.ranLocally = false;
  }

  /** Notes what an untagged message on its way to the server does to the names. Returns who must see its replies. */
  forwarding(type: number, subject: Subject): Listener | undefined {
    const { statement, portal } = subject;
    // A Query ends both unnamed ones itself.
    if (type === FromClient.query) this.replaced.clear();
    else this.catchUp();

    if (type === FromClient.bind && portal === '') this.forget({ portal });
    // A Parse that clashes with a name in use fails, and leaves that statement as it is.
    if (type === FromClient.parse && statement && this.statements.get(statement))
      return onParsed(() => this.forget(subject));
    if (hasText(type) || type === FromClient.close) this.forget(subject);
    if (statement === undefined) return this.rewrittenPortals.get(portal ?? '');
    const rewritten = this.rewritten.get(statement);
    if (type === FromClient.bind && rewritten?.isUtility) this.rewrittenPortals.set(portal ?? '', rewritten.relocating);
    else if (type === FromClient.bind) this.rewrittenPortals.delete(portal ?? '');
    return rewritten?.relocating;
  }

  /** Asks the server which of the named statements it still has. */
  async verify(backend: Backend): Promise<void> {
    const { rows } = await backend.run({
      sql: 'SELECT name FROM pg_catalog.pg_prepared_statements WHERE NOT from_sql',
    });
    const alive = new Set(rows.map(([name]) => nameKey(backend.encoding.encode(name ?? ''))));
    this.keepStatements(alive);
  }

  /** Portals end with their transaction. */
  ready(status: number): void {
    if (status !== TransactionStatus.idle) return;
    this.portals.clear();
    // A later batch may have bound its portals already.
    if (this.rewrittenPortals.size > 0 && !this.relay.replies.batchOpen) this.rewrittenPortals = new Map();
  }

  /** Takes the tag of a statement that the server has run. */
  completed(tag: string): void {
    if (CLOSES_PORTALS.has(tag)) this.portals.clear();
    if (DEALLOCATES_ALL.has(tag)) this.keepStatements(new Set());
    else if (MAY_DEALLOCATE.has(tag)) this.doubtful = this.statements.size + this.rewritten.size > 0;
  }

  /** Gives back all that the connection holds. */
  clear(): void {
    for (const held of [this.statements, this.portals, this.rewritten]) held.clear();
  }

  private keepStatements(alive: ReadonlySet<string>): void {
    for (const held of [this.statements, this.rewritten]) held.keepOnly((key) => key === '' || alive.has(key));
    this.doubtful = false;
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
