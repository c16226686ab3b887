import type { Account } from '../../sql/budget.js';
import type { BoundValues, Excerpt, TracedStatement } from '../../trace/statement.js';
import type { Trace } from '../../trace/trace.js';
import type { TraceSlot } from '../../trace/traces.js';
import { FromClient, FromServer, HEADER_SIZE, Target, TransactionStatus } from '../../wire/codes.js';
import { readReport } from '../../wire/reports.js';
import { readCommandTag, readParameterDescription } from '../../wire/server-messages.js';
import type { Observer, Relay } from '../relay/relay.js';
import type { ReplyQueue } from '../relay/replies.js';
import { HeadReader } from './head-reader.js';
import { PreparedTexts } from './prepared.js';
import { Progress } from './progress.js';
import { isStatement, type Request, readRequest } from './request.js';

interface Portal {
  readonly text: Excerpt | undefined;
  readonly parameters: BoundValues | undefined;
  /** From its first Execute on. Later ones add to it. */
  traced?: TracedStatement | undefined;
}

/** A transaction seldom has more than a few, and the server reports none of them closed. */
const MAX_PORTALS = 64;
/** What the proxy's own commands raise for a binary value that the server cannot read. */
const UNREADABLE = ['22P03', '22021', '08P01'];

/**
 * Watches what one client sends and what it gets back, and changes neither. So it sees tagged statements
 * as the client does. While no trace records, it follows only the messages that name a prepared statement.
 */
export class Recorder implements Observer {
  private readonly relay: Relay;
  private readonly slot: TraceSlot;
  private readonly connection: number;
  private readonly prepared: PreparedTexts;
  private readonly portals = new Map<string, Portal>();
  private readonly running = (): TracedStatement | undefined => this.current();
  /** The client's own view of what is owed to it. Undefined while there is nothing to follow. */
  private queue: ReplyQueue<Request> | undefined;
  private joined: Trace | undefined;
  /** A failure at Sync is that of the commit, and so of the last statement. */
  private last: TracedStatement | undefined;
  /** When the last statement ended. One that waited behind it in a pipeline started no sooner. */
  private lastEnded = 0;
  private progress = new Progress();

  constructor(relay: Relay, slot: TraceSlot, connection: number, memory: Account) {
    this.relay = relay;
    this.slot = slot;
    this.connection = connection;
    this.prepared = new PreparedTexts(memory);
  }

  get following(): boolean {
    return this.queue !== undefined;
  }

  wants(type: number, bytes: Buffer, start: number, end: number): boolean {
    if (this.queue || this.slot.trace?.recording) return type !== FromClient.copyData;
    // Here a name is the first field of a Parse, and follows one byte in Describe and Close.
    const at = start + HEADER_SIZE + (type === FromClient.parse ? 0 : 1);
    if (type === FromClient.parse) return at >= end || bytes[at] !== 0;
    if (type !== FromClient.describe && type !== FromClient.close) return false;
    return at >= end || (bytes[at - 1] === Target.statement && bytes[at] !== 0);
  }

  fromClient(type: number, bytes: Buffer, start: number, end: number): void {
    const { relay } = this;
    const trace = this.slot.trace?.recording ? this.slot.trace : undefined;
    if (!this.queue) {
      this.queue = relay.owedToClient();
      // What it has not seen may have replaced these.
      this.prepared.delete('');
      this.portals.clear();
      this.last = undefined;
    }
    if (trace !== this.joined) {
      this.joined?.connections.delete(this.running);
      this.joined = trace;
      trace?.connections.add(this.running);
    }
    this.queue.sent(type, readRequest(type, new HeadReader(bytes, start, end), trace));
  }

  toClient(type: number, bytes: Buffer, start: number, end: number): void {
    const { queue } = this;
    if (!queue) return;
    if (type === FromServer.dataRow) {
      this.progress.dataRows++;
      return;
    }
    const request = queue.listener;
    queue.received(type);
    if (request) this.receive(request, type, bytes, start, end);
    else this.progress.dataRows = 0;
    if (type !== FromServer.readyForQuery) return;
    this.progress = new Progress();
    this.last = undefined;
    if (bytes[start + HEADER_SIZE] === TransactionStatus.idle && this.portals.size > 0) this.portals.clear();
    if (queue.isEmpty && !queue.batchOpen && !this.slot.trace?.recording) this.queue = undefined;
  }

  completed(tag: string): void {
    this.prepared.completed(tag);
  }

  /** The statement that is running is a TRACE command. */
  leaveOut(): void {
    if (this.queue?.listener) this.progress.leftOut++;
  }

  /** Records a statement that the connection's end has cut short. */
  end(): void {
    const request = this.queue?.listener;
    if (request && isStatement(request)) {
      this.progress.sqlstate ??= '08006';
      this.finish(request);
    }
    this.joined?.connections.delete(this.running);
    this.queue = undefined;
    this.prepared.clear();
  }

  private receive(request: Request, type: number, bytes: Buffer, start: number, end: number): void {
    const { prepared, portals, progress } = this;
    const { statement, portal, text } = request;
    switch (type) {
      case FromServer.parseComplete:
        if (statement !== undefined && text) prepared.set(statement, { text, types: request.types });
        break;
      case FromServer.parameterDescription:
        if (statement !== undefined) prepared.describe(statement, readParameterDescription(bytes.subarray(start, end)));
        break;
      case FromServer.bindComplete:
        if (portals.size >= MAX_PORTALS) portals.delete(portals.keys().next().value ?? '');
        portals.set(portal ?? '', this.subjectOf(request));
        break;
      case FromServer.closeComplete:
        if (statement === undefined) portals.delete(portal ?? '');
        else prepared.delete(statement);
        break;
      case FromServer.commandComplete:
        progress.completed(readCommandTag(bytes.subarray(start, end)));
        if (request.type === FromClient.execute) this.finish(request);
        break;
      case FromServer.portalSuspended:
        progress.completed('');
        this.finish(request);
        break;
      case FromServer.errorResponse:
        progress.sqlstate = readReport(bytes.subarray(start, end)).get('C')?.toString();
        if (request.type === FromClient.sync && this.last) this.last.sqlstate ??= progress.sqlstate;
        else if (request.type !== FromClient.query && isStatement(request)) this.finish(request);
        break;
      case FromServer.readyForQuery:
        if (request.type === FromClient.query) this.finish(request);
        break;
    }
  }

  private finish(request: Request): void {
    const { rows, sqlstate, isLeftOut } = this.progress;
    const now = performance.now();
    const subject = this.subjectOf(request);
    const traced = subject.traced ?? this.describe(request, subject);
    traced.ms = (traced.ms ?? 0) + now - Math.max(request.sent, this.lastEnded);
    if (rows !== undefined) traced.rows = (traced.rows ?? 0) + rows;
    traced.sqlstate = sqlstate;
    if (!subject.traced && !isLeftOut) request.trace?.add(traced);
    subject.traced = traced;
    this.last = traced;
    this.lastEnded = now;
    this.progress = new Progress();
  }

  private current(): TracedStatement | undefined {
    const request = this.queue?.listener;
    if (!request || request.trace !== this.joined || !isStatement(request) || this.progress.leftOut > 0)
      return undefined;
    const subject = this.subjectOf(request);
    return subject.traced ? undefined : this.describe(request, subject);
  }

  private subjectOf({ type, statement, portal, text, values }: Request): Portal {
    if (type === FromClient.query || type === FromClient.parse) return { text, parameters: undefined };
    if (statement === undefined) return this.portals.get(portal ?? '') ?? { text: undefined, parameters: undefined };
    const known = this.prepared.get(statement);
    const types = known?.types ?? [];
    // A spread here is a fifth of the cost of recording.
    return {
      text: known?.text,
      parameters: values && { formats: values.formats, values: values.values, cut: values.cut, types },
    };
  }

  private describe({ type, sequence, sent }: Request, { text, parameters }: Portal): TracedStatement {
    const { encoding, standardStrings } = this.relay.state;
    const valuesChecked = type === FromClient.execute && !UNREADABLE.includes(this.progress.sqlstate ?? '');
    return {
      sequence,
      connection: this.connection,
      started: sent,
      ms: undefined,
      rows: undefined,
      sqlstate: undefined,
      text,
      parameters,
      valuesChecked,
      encoding,
      standardStrings,
    };
  }
}
