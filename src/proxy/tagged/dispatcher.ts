import { readParse, readQuery } from '../../wire/client-messages.js';
import { FromClient, HEADER_SIZE, Target } from '../../wire/codes.js';
import { PgError, SqlState } from '../../wire/error.js';
import { HEAD_SIZE, Verdict } from '../../wire/framer.js';
import { CLOSE_COMPLETE } from '../../wire/server-messages.js';
import type { Listener } from '../relay/replies.js';
import { bind, describePortal, describeStatement, execute } from './extended.js';
import { nameKey } from './names.js';
import { onParsed, prepare } from './prepare.js';
import { fail, type Session, sendReady } from './session.js';
import { runQuery } from './simple.js';
import { UserText } from './user-text.js';

/** A tag may end a statement, so its text is gathered before it is sent on: up to the limit, or this if that is lower. */
const ALWAYS_GATHERED = 16 * 1024 * 1024;

/** The statement and portal that a message names, by their keys in `Names`. */
interface Subject {
  readonly statement?: string;
  readonly portal?: string;
}

/** Sorts the client's messages into those that the server gets untouched, and those that the proxy takes. */
export class Dispatcher {
  /** The proxy has answered a message since the last Sync. */
  localBatch = false;
  /** The proxy has raised an error, and skips to the next Sync as the server would. */
  private skipping = false;
  private readonly session: Session;
  private readonly gatherLimit: number;

  constructor(session: Session) {
    this.session = session;
    this.gatherLimit = Math.max(session.backend.limits.maxBytes + HEAD_SIZE, ALWAYS_GATHERED);
  }

  /** A `FrameHandler`. */
  message(type: number, bytes: Buffer, start: number, end: number, size: number): Verdict {
    const { relay, names, scripts } = this.session;
    if (this.localBatch && this.absorbs(type)) return Verdict.drop;
    if (relay.replies.skipping || relay.replies.copying) return this.pass(type);

    const hasText = type === FromClient.query || type === FromClient.parse;
    if (hasText && end - start < size && size <= this.gatherLimit) return Verdict.needWhole;
    if (hasText && end - start < Math.min(size, HEAD_SIZE)) return Verdict.needHead;
    if (hasText) {
      const text = type === FromClient.query ? start + HEADER_SIZE : afterString(bytes, start + HEADER_SIZE, end);
      const { sniffer } = scripts;
      const maybeTagged = end - start < size ? sniffer.opens(bytes, text, end) : sniffer.find(bytes, text, end) !== -1;
      if (maybeTagged) return relay.settled ? this.takeText(bytes.subarray(start, end), size) : this.afterReplies();
    }
    if (names.isEmpty || !(hasText || namesSomething(type))) return this.pass(type);
    if (end - start < Math.min(size, HEAD_SIZE)) return Verdict.needHead;
    return this.byName(type, bytes.subarray(start, end), size);
  }

  /** Whether a message needs nothing of the server, in a batch that the proxy has had a part in. */
  private absorbs(type: number): boolean {
    const { replies } = this.session.relay;
    if (type !== FromClient.sync) {
      if (type === FromClient.query && !this.skipping) this.localBatch = false;
      return (this.skipping && type !== FromClient.terminate) || (type === FromClient.flush && replies.isEmpty);
    }
    this.localBatch = false;
    this.skipping = false;
    if (replies.batchOpen || !replies.isEmpty) return false;
    sendReady(this.session);
    return true;
  }

  private pass(type: number, listener?: Listener): Verdict {
    this.session.relay.replies.sent(type, listener);
    return Verdict.pass;
  }

  /** What becomes of a message depends on how those before it fared. */
  private afterReplies(): Verdict {
    const { relay } = this.session;
    relay.exclusively(() => relay.settle());
    return Verdict.later;
  }

  private byName(type: number, head: Buffer, size: number): Verdict {
    const { relay, names, backend } = this.session;
    const subject = subjectOf(type, head);
    const statement = subject.statement === undefined ? undefined : names.statements.get(subject.statement);
    const portal = subject.portal === undefined ? undefined : names.portals.get(subject.portal);
    if ((statement || portal) && !relay.settled) return this.afterReplies();
    const forward = (): Verdict => this.pass(type, this.admit(type, subject));
    if (type === FromClient.query || type === FromClient.parse || !(statement || portal)) return forward();

    // The server has a stand-in under a statement's name, and knows best when to refuse that.
    if (subject.statement && (type === FromClient.close || relay.state.aborted)) return forward();
    if (subject.statement && statement && names.doubtful) {
      this.step(type, undefined, () => names.verify(backend));
      return Verdict.later;
    }
    if (type === FromClient.bind && !statement && subject.portal === '') return forward();
    if (size > this.gatherLimit)
      return this.step(type, undefined, () => Promise.reject(this.session.scripts.tooLong()));
    if (head.length < size) return Verdict.needWhole;

    const message = Buffer.from(head);
    return this.step(type, (statement ?? portal?.statement)?.text, async () => {
      if (type === FromClient.close) {
        names.forget(message[HEADER_SIZE], subject.statement ?? subject.portal ?? '');
        relay.client.send(CLOSE_COMPLETE);
      } else if (type === FromClient.bind && portal && subject.portal) {
        throw new PgError(SqlState.duplicateCursor, `cursor "${subject.portal}" already exists`);
      } else if (statement) {
        await (type === FromClient.bind
          ? bind(this.session, statement, message)
          : describeStatement(this.session, statement));
      } else if (portal) {
        await (type === FromClient.execute
          ? execute(this.session, portal, message)
          : describePortal(this.session, portal));
      }
    });
  }

  /** Notes what a message on its way to the server does to the proxy's names. Returns who must see its replies. */
  private admit(type: number, { statement, portal }: Subject): Listener | undefined {
    const { relay, names } = this.session;
    if (type === FromClient.query) {
      names.queryForwarded();
      return undefined;
    }
    names.catchUp(relay);
    if (type === FromClient.bind && portal === '') names.forget(Target.portal, portal);
    if (statement === undefined) return undefined;
    if (type === FromClient.bind || type === FromClient.describe) return names.rewritten.get(statement);
    // A Parse that clashes with a name in use fails, and leaves that statement as it is.
    if (type === FromClient.parse && statement && names.statements.has(statement)) {
      return onParsed(() => names.forget(Target.statement, statement));
    }
    names.forget(Target.statement, statement);
    return undefined;
  }

  /** Takes a Query or Parse that may hold a tag. `head` is all of it, unless it is over the limit. */
  private takeText(head: Buffer, size: number): Verdict {
    const { session } = this;
    const { relay, names, scripts } = session;
    const message = Buffer.from(head);
    const type = message[0] ?? 0;
    const subject = subjectOf(type, message);
    const start = type === FromClient.query ? HEADER_SIZE : afterString(message, HEADER_SIZE, message.length);
    const text = new UserText(message.subarray(start, afterString(message, start, message.length) - 1), relay.state);

    return this.step(type, text, async () => {
      if (subject.statement === '') names.dropUnnamed(Target.statement);
      if (subject.portal === '') names.dropUnnamed(Target.portal);
      if (message.length < size) throw scripts.tooLong();
      const request = type === FromClient.parse ? readParse(message) : undefined;
      const script = await scripts.read(request?.text ?? readQuery(message), relay.state);
      const [plan] = script;
      if (!plan) return relay.request(message, this.admit(type, subject));
      if (!request) return runQuery(session, script, text);
      if (script.length === 1 && plan.kind !== 'untagged') return prepare(session, request, plan, text);
      throw new PgError(SqlState.syntaxError, 'cannot insert multiple commands into a prepared statement');
    });
  }

  /** Answers one message of the client's, or fails it. */
  private step(type: number, text: UserText | undefined, work: () => Promise<void>): Verdict {
    const { session } = this;
    this.localBatch = type !== FromClient.query;
    session.relay.exclusively(async () => {
      try {
        session.backend.begin();
        if (session.relay.state.settingsStale) await session.backend.refreshSettings();
        await work();
      } catch (error) {
        await fail(session, error, text);
        if (type === FromClient.query) sendReady(session);
        else this.skipping = true;
      }
    });
    return Verdict.drop;
  }
}

function namesSomething(type: number): boolean {
  return (
    type === FromClient.bind || type === FromClient.execute || type === FromClient.describe || type === FromClient.close
  );
}

function subjectOf(type: number, head: Buffer): Subject {
  switch (type) {
    case FromClient.query:
      return { statement: '', portal: '' };
    case FromClient.parse:
      return { statement: nameKey(head, HEADER_SIZE) };
    case FromClient.bind:
      return {
        portal: nameKey(head, HEADER_SIZE),
        statement: nameKey(head, afterString(head, HEADER_SIZE, head.length)),
      };
    case FromClient.execute:
      return { portal: nameKey(head, HEADER_SIZE) };
    default: {
      const key = nameKey(head, HEADER_SIZE + 1);
      if (head[HEADER_SIZE] === Target.statement) return { statement: key };
      return head[HEADER_SIZE] === Target.portal ? { portal: key } : {};
    }
  }
}

/** The offset behind the zero that ends the string at `start`. */
function afterString(bytes: Buffer, start: number, end: number): number {
  let at = start;
  while (at < end && bytes[at] !== 0) at++;
  return at + 1;
}
