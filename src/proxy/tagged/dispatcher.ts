import { mentionsSetConfig } from '../../meta/sniff.js';
import { readParse, readQuery } from '../../wire/client-messages.js';
import { FromClient } from '../../wire/codes.js';
import { PgError, SqlState } from '../../wire/error.js';
import { HEAD_SIZE, Verdict } from '../../wire/framer.js';
import type { Listener } from '../relay/replies.js';
import { cancelledByUser } from './backend.js';
import { answerByName } from './extended.js';
import { prepare } from './prepare.js';
import { fail, type Session, sendReady } from './session.js';
import { runSeveral } from './several.js';
import { replay, runAlone } from './simple.js';
import { hasSubject, hasText, subjectOf, textStart } from './subject.js';
import { UserText } from './user-text.js';

/** A tag may end a statement, so its text is gathered before it is sent on: up to the limit, or this if that is lower. */
const ALWAYS_GATHERED = 16 * 1024 * 1024;

/** Sorts the client's messages into those that the server gets untouched, and those that the proxy takes. */
export class Dispatcher {
  /** The proxy has answered a message since the last Sync. */
  localBatch = false;
  /** The client's next message is to fail as cancelled. */
  cancelNext = false;
  /** The proxy has raised an error, and skips to the next Sync as the server would. */
  skipping = false;
  /** Until then the proxy has no names, and a connection with no tags never has to look at them. */
  private tookText = false;
  private readonly session: Session;
  private readonly gatherLimit: number;

  constructor(session: Session) {
    this.session = session;
    this.gatherLimit = Math.max(session.backend.limits.maxBytes + HEAD_SIZE, ALWAYS_GATHERED);
  }

  /** A `FrameHandler`. */
  message(type: number, bytes: Buffer, start: number, end: number, size: number): Verdict {
    const { relay, names, analyser } = this.session;
    if (this.cancelNext) {
      this.cancelNext = false;
      if (hasSubject(type)) return this.step(type, undefined, () => Promise.reject(cancelledByUser()));
    }
    if (this.localBatch && this.absorbs(type)) return Verdict.drop;
    if (relay.replies.skipping || relay.replies.copying) return this.pass(type);

    const whole = end - start === size;
    const hasHead = whole || end - start >= HEAD_SIZE;
    if (hasText(type)) {
      if (!whole && size <= this.gatherLimit) return Verdict.needWhole;
      if (!hasHead) return Verdict.needHead;
      const text = textStart(bytes, start, end);
      relay.state.setsQuietly ||= mentionsSetConfig(bytes, text, end);
      const maybeTagged = whole
        ? analyser.sniffer.find(bytes, text, end) !== -1
        : analyser.sniffer.opens(bytes, text, end);
      if (maybeTagged && !relay.settled) return this.afterReplies();
      if (maybeTagged && type === FromClient.query && replay(this.session, bytes, text, end)) return Verdict.drop;
      if (maybeTagged) return this.takeText(bytes.subarray(start, end), size);
    }
    if (!this.tookText || names.isEmpty || !hasSubject(type)) return this.pass(type);
    return hasHead ? this.byName(type, bytes.subarray(start, end), size) : Verdict.needHead;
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

  /** Sorts a message with no tag, which may be about a statement or portal of the proxy's. */
  private byName(type: number, head: Buffer, size: number): Verdict {
    const { relay, names, backend, analyser } = this.session;
    const subject = subjectOf(head);
    const { statement, portal } = names.lookUp(subject);
    const forward = (): Verdict => this.pass(type, names.forwarding(type, subject));
    if (!statement && !portal) return forward();
    if (!relay.settled) return this.afterReplies();

    const replacesOurs = hasText(type) || (type === FromClient.bind && !statement && subject.portal === '');
    // The server has a stand-in under a statement's name, and knows best when to refuse that.
    const forStandIn = subject.statement && (type === FromClient.close || relay.state.aborted);
    if (replacesOurs || forStandIn) return forward();
    if (statement && subject.statement && names.doubtful) {
      // The message is sorted again once it is known whose the name is.
      this.step(type, undefined, () => names.verify(backend));
      return Verdict.later;
    }
    if (size > this.gatherLimit) return this.step(type, undefined, () => Promise.reject(analyser.tooLong()));
    if (head.length < size) return Verdict.needWhole;
    const message = Buffer.from(head);
    return this.step(type, (statement ?? portal?.statement)?.text, () => answerByName(this.session, message, subject));
  }

  /** Takes a Query or Parse that may hold a tag. `head` is all of it, unless it is over the limit. */
  private takeText(head: Buffer, size: number): Verdict {
    const { session } = this;
    const { relay, names, analyser, scripts } = session;
    const message = Buffer.from(head);
    const type = message[0] ?? 0;
    const subject = subjectOf(message);
    const text = new UserText(message.subarray(textStart(message, 0, message.length)), relay.state.encoding);

    this.tookText = true;
    return this.step(type, text, async () => {
      names.dropUnnamed({ statement: subject.statement });
      if (message.length < size) throw analyser.tooLong();
      const request = type === FromClient.parse ? readParse(message) : undefined;
      const script = await scripts.read(request?.text ?? readQuery(message), relay.state);
      const [plan] = script;
      if (!plan) return relay.request(message, names.forwarding(type, subject));
      if (!request) return script.length === 1 ? runAlone(session, plan, text) : runSeveral(session, script, text);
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
      } finally {
        session.backend.memory.close();
      }
    });
    return Verdict.drop;
  }
}
