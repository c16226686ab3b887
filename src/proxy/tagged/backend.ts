import { type Backend, type Description, PipelineError, type Query, type QueryResult } from '../../sql/backend.js';
import type { Account, Budget, Limits } from '../../sql/budget.js';
import { ALLOWANCE, chargeStatement } from '../../sql/paced.js';
import { Sql } from '../../sql/text.js';
import { nextTurn } from '../../sql/work.js';
import { bind, close, describe, execute, parse, SYNC } from '../../wire/client-messages.js';
import { Target, TransactionStatus } from '../../wire/codes.js';
import type { Encoding } from '../../wire/encoding.js';
import { PgError, SqlState } from '../../wire/error.js';
import { report } from '../../wire/reports.js';
import type { Parameter } from '../../wire/values.js';
import { HIDDEN_NAME, type Relay } from '../relay/relay.js';
import { Collector } from './collector.js';

const CLOSE_STATEMENT = close(Target.statement, HIDDEN_NAME);
const CLOSE_PORTAL = close(Target.portal, HIDDEN_NAME);
const DESCRIBE_STATEMENT = describe(Target.statement, HIDDEN_NAME);
const DESCRIBE_PORTAL = describe(Target.portal, HIDDEN_NAME);

const PIPELINE_BATCH = 128;
/** A result that goes on for this long after it is refused is worth a cancel request. */
const MAX_WASTED = 4 * 1024 * 1024;

/** Not SQL, on purpose: the server fails on it, and its log says why. */
const ABORT = parse({
  statement: HIDDEN_NAME,
  text: Buffer.from('pgmeta aborts this transaction because a tagged statement failed'),
  parameterTypes: [],
});

export function cancelledByUser(): PgError {
  return new PgError(SqlState.queryCanceled, 'canceling statement due to user request');
}

/** Runs the proxy's own queries on the client's connection, while the relay holds the client's input. */
export class HiddenBackend implements Backend {
  readonly limits: Limits;
  readonly memory: Account;
  /** The error that has aborted the running statement's transaction on the server. */
  failure: PgError | undefined;
  joinsBatch = false;
  /** The connection is gone, so nothing that runs for it is wanted. */
  ended = false;
  private readonly relay: Relay;
  private readonly cancelOnServer: () => Promise<void>;
  private wastedBytes = 0;
  private stopping: Promise<void> | undefined;
  private muted = false;
  private cancelled = false;

  constructor(relay: Relay, budget: Budget, cancelOnServer: () => Promise<void>) {
    this.cancelOnServer = cancelOnServer;
    this.relay = relay;
    this.limits = budget.limits;
    this.memory = budget.open();
  }

  get serverVersion(): number {
    return Number.parseInt(this.setting('server_version') ?? '0', 10);
  }

  get inTransaction(): boolean {
    return this.relay.state.status !== TransactionStatus.idle;
  }

  get sessionChanges(): number {
    return this.relay.state.changes;
  }

  get statementsRun(): number {
    return this.relay.state.statements;
  }

  get encoding(): Encoding {
    return this.relay.state.encoding;
  }

  /** Starts afresh, for a new statement. The client gets no notices from work that it did not ask for. */
  begin(notices: 'sent' | 'muted' = 'sent'): void {
    this.muted = notices === 'muted';
    this.joinsBatch = this.relay.replies.bound;
    this.failure = undefined;
    this.cancelled = false;
  }

  /** The server ignores a cancel that arrives between two hidden queries, so the proxy remembers it. */
  cancel(): void {
    this.cancelled = true;
  }

  setting(name: string): string | undefined {
    return this.relay.state.setting(name);
  }

  async describe(statement: Sql | string, parameterTypes: readonly number[] = []): Promise<Description> {
    const collector = this.collector(statement);
    const messages = (): Buffer[] => [this.parse(statement, parameterTypes), DESCRIBE_STATEMENT, CLOSE_STATEMENT];
    await this.exchangeCharged(collector, statement, messages);
    return { parameterTypes: collector.parameterTypes, columns: collector.columns };
  }

  async run(query: Query): Promise<QueryResult> {
    const collector = this.collector(query.sql, query.onRow);
    await this.exchangeCharged(collector, query.sql, () => this.messagesFor(query));
    return collector.result();
  }

  async pipeline(queries: readonly Query[]): Promise<QueryResult[]> {
    this.checkUsable();
    const collectors: Collector[] = [];
    for (const query of queries) {
      const collector = this.collector(query.sql, query.onRow);
      collectors.push(collector);
      try {
        this.send(collector, this.messagesFor(query));
      } catch (error) {
        if (!(error instanceof PgError)) throw error;
        collector.error = error;
        break;
      }
      if (collectors.length % PIPELINE_BATCH > 0) continue;
      // The server starts on the first queries while the rest are being written.
      this.relay.flush();
      await nextTurn();
    }
    await this.settle();
    return collectors.map((collector, index) => {
      if (collector.error) throw new PipelineError(collector.error, index);
      return collector.result();
    });
  }

  notice(message: string, details: { readonly detail?: string; readonly hint?: string } = {}): void {
    this.tell(report({ code: '00000', message, details }, { severity: 'NOTICE', encoding: this.encoding }));
  }

  warn(message: string, details: { readonly detail?: string; readonly hint?: string } = {}): void {
    this.tell(report({ code: '01000', message, details }, { severity: 'WARNING', encoding: this.encoding }));
  }

  /** Sends the client a NoticeResponse. */
  tell(notice: Buffer): void {
    if (!this.muted) this.relay.client.send(notice);
  }

  wasted(size: number): void {
    this.wastedBytes += size;
    if (this.wastedBytes > MAX_WASTED) this.stopping ??= this.cancelOnServer();
  }

  async breathe(): Promise<void> {
    await nextTurn();
    this.checkUsable();
  }

  /** Asks for the settings that decide how text is read, when the server has not reported them yet. */
  async refreshSettings(): Promise<void> {
    const { state } = this.relay;
    const names = ['client_encoding', 'standard_conforming_strings'];
    const results = await this.pipeline(names.map((name) => ({ sql: `SHOW ${name}` })));
    for (const [index, name] of names.entries()) state.set(name, results[index]?.rows[0]?.[0] ?? '');
    state.settingsStale = false;
  }

  /** Runs one statement to the end of its implicit transaction. */
  async runAndSync(sql: string): Promise<void> {
    await this.run({ sql });
    await this.sync();
  }

  /**
   * Throws the server's syntax error for a text of several statements, if it has one, and runs none of them.
   * The server parses all of a text before it finds that a Parse message may hold only one statement.
   */
  async checkSyntax(statements: Sql): Promise<void> {
    const guarded = this.relay.state.status === TransactionStatus.open;
    if (guarded) await this.runAndSync('SAVEPOINT pgmeta_syntax');
    try {
      await this.describe(statements);
    } catch (error) {
      if (!(error instanceof PgError) || error.details.fields?.R !== 'exec_parse_message') throw error;
      await this.abort();
      this.failure = undefined;
    }
    if (guarded) await this.pipeline([{ sql: 'ROLLBACK TO pgmeta_syntax' }, { sql: 'RELEASE pgmeta_syntax' }]);
    await this.sync();
  }

  /** Ends the implicit transaction, if one is open. Throws if it cannot commit. */
  async sync(): Promise<void> {
    if (!this.relay.replies.batchOpen) return;
    // All has run by now, so it is too late for a cancel.
    this.cancelled = false;
    await this.exchange(this.collector(''), [SYNC]);
  }

  /**
   * Leaves the server as a failed statement would: its transaction aborted, and ready for the next.
   * The Sync here cannot commit anything, because the error before it has rolled all back.
   */
  async abort(): Promise<void> {
    const { relay } = this;
    await relay.settle();
    const { skipping, batchOpen } = relay.replies;
    if (!batchOpen && relay.state.status !== TransactionStatus.open) return;
    const collector = this.collector('');
    if (!skipping) relay.request(ABORT, collector);
    for (const message of [SYNC, CLOSE_PORTAL, CLOSE_STATEMENT, SYNC]) relay.request(message, collector);
    await relay.settle();
  }

  private checkUsable(): void {
    if (this.failure) throw this.failure;
    if (this.cancelled || this.ended) throw cancelledByUser();
  }

  private send(collector: Collector, messages: readonly Buffer[]): void {
    this.checkUsable();
    for (const message of messages) this.relay.request(message, collector);
  }

  private async exchange(collector: Collector, messages: readonly Buffer[]): Promise<void> {
    this.send(collector, messages);
    await this.settle();
    if (collector.error) throw collector.error;
  }

  /** Also waits for a cancel request, so that it cannot hit a later query. */
  private async settle(): Promise<void> {
    await this.relay.settle();
    if (this.stopping) await this.stopping;
    this.stopping = undefined;
    this.wastedBytes = 0;
  }

  /** The user's text may be in a query, which is then copied twice on its way to the server. */
  private async exchangeCharged(
    collector: Collector,
    statement: Sql | string,
    messages: () => Buffer[],
  ): Promise<void> {
    const { length } = typeof statement === 'string' ? statement : statement.text;
    const copies = length > ALLOWANCE ? length * 2 : 0;
    if (copies > 0) chargeStatement(this.memory, copies);
    await this.exchange(collector, messages());
    this.memory.refund(copies);
  }

  private collector(statement: Sql | string, onRow?: Query['onRow']): Collector {
    return new Collector(this, Sql.from(statement), onRow);
  }

  private parse(statement: Sql | string, parameterTypes: readonly number[]): Buffer {
    return parse({ statement: HIDDEN_NAME, text: this.encoding.encode(Sql.from(statement).text), parameterTypes });
  }

  private messagesFor({ sql, parameters = [], maxRows = 0 }: Query): Buffer[] {
    const isBound = (parameter: Parameter | string | null): parameter is Parameter =>
      typeof parameter === 'object' && parameter !== null;
    const fields = {
      portal: HIDDEN_NAME,
      statement: HIDDEN_NAME,
      parameterFormats: parameters.map((parameter) => (isBound(parameter) && parameter.binary ? 1 : 0)),
      values: parameters.map((parameter) => (isBound(parameter) ? parameter.bytes : parameter)),
      resultFormats: [],
    };
    const types = parameters.map((parameter) => (isBound(parameter) ? parameter.typeOid : 0));
    const run = execute(HIDDEN_NAME, Math.min(maxRows, 0x7fffffff));
    return [this.parse(sql, types), bind(fields, this.encoding), DESCRIBE_PORTAL, run, CLOSE_PORTAL, CLOSE_STATEMENT];
  }
}
