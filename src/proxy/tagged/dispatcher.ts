import { type ByteTest, mentionsSetConfig } from '../../meta/sniff.js';
import type { Account } from '../../sql/budget.js';
import { ALLOWANCE } from '../../sql/paced.js';
import { FromClient } from '../../wire/codes.js';
import { HEAD_SIZE, Verdict } from '../../wire/framer.js';
import type { Listener } from '../relay/replies.js';
import { cancelledByUser } from './backend.js';
import { answerByName } from './extended.js';
import { fail, type Session, sendReady } from './session.js';
import { replay } from './simple.js';
import { hasSubject, hasText, subjectOf, textStart } from './subject.js';
import { answerText, LONG_MESSAGE } from './text.js';
import { UserText } from './user-text.js';

/** A tag may end a statement, so its text is gathered before it is sent on: up to the limit, or this if that is lower. */
const ALWAYS_GATHERED = 16 * 1024 * 1024;

/** A tagged statement is held at least as bytes, as text, and as what is made of that. */
const TAGGED_COPIES = 3;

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
  private readonly mayBeTagged: ByteTest;
  /** Pays for the message that is being gathered or answered. */
  private readonly gathered: Account;

  constructor(session: Session) {
    const { backend, analyser } = session;
    this.session = session;
    this.gatherLimit = Math.max(backend.limits.maxBytes + HEAD_SIZE, ALWAYS_GATHERED);
    this.mayBeTagged = analyser.byteTest(backend);
    this.gathered = backend.memory.budget.open();
  }

  /** Gives back what the connection holds. Work that is still running does so when it stops. */
  end(): void {
    this.session.backend.ended = true;
    this.release();
  }

  /** A `FrameHandler`. */
  message(type: number, bytes: Buffer, start: number, end: number, size: number): Verdict {
    const { relay, names, analyser } = this.session;
    if (this.cancelNext) {
      this.cancelNext = false;
      if (hasSubject(type)) return this.step(type, undefined, () => Promise.reject(cancelledByUser()));
    }
    if (this.localBatch && this.absorbs(type)) return this.drop();
    if (relay.replies.skipping || relay.replies.copying) return this.pass(type);

    const whole = end - start === size;
    const hasHead = whole || end - start >= HEAD_SIZE;
    if (hasText(type)) {
      if (!hasHead) return Verdict.needHead;
      const text = textStart(bytes, start, end);
      // A tagged text that will not fit once it is decoded is better refused before it has all arrived.
      const tight = !whole && (size > this.gatherLimit || !this.fits(size * TAGGED_COPIES));
      const refused = tight && analyser.opensWithTag(bytes.subarray(text, start + HEAD_SIZE), relay.state);
      if (!whole && !refused && this.gathers(size)) return Verdict.needWhole;
      const long = whole && size >= LONG_MESSAGE;
      if (!long) relay.state.setsQuietly ||= mentionsSetConfig(bytes, text, end, text, end);
      const maybeTagged = whole ? long || this.mayBeTagged(bytes, text, end, text, end) : refused;
      if (maybeTagged && !relay.settled) return this.afterReplies();
      if (maybeTagged && type === FromClient.query && replay(this.session, bytes, text, end)) return this.drop();
      if (maybeTagged) return this.takeText(bytes.subarray(start, whole ? end : start + HEAD_SIZE), size);
    }
    if (!this.tookText || names.isEmpty || !hasSubject(type)) return this.pass(type);
    return hasHead ? this.byName(type, bytes.subarray(start, end), size) : Verdict.needHead;
  }

  /** Whether a message needs nothing of the server, in a batch that the proxy has had a part in. */
  private absorbs(type: number): boolean {
    const { names, relay } = this.session;
    const { replies } = relay;
    if (type !== FromClient.sync) {
      if (type === FromClient.query && !this.skipping) {
        this.localBatch = false;
        names.catchUpWithBatch();
      }
      return (this.skipping && type !== FromClient.terminate) || (type === FromClient.flush && replies.isEmpty);
    }
    this.localBatch = false;
    this.skipping = false;
    names.ranLocally = false;
    if (replies.batchOpen || !replies.isEmpty) return false;
    sendReady(this.session);
    return true;
  }

  private pass(type: number, listener?: Listener): Verdict {
    if (this.gathered.held > 0) this.gathered.close();
    this.session.relay.replies.sent(type, listener);
    return Verdict.pass;
  }

  private drop(): Verdict {
    this.gathered.close();
    return Verdict.drop;
  }

  /** Whether there is room to take in a whole message, which is then charged. */
  private gathers(size: number): boolean {
    if (size > this.gatherLimit || !this.fits(size)) return false;
    this.gathered.record(size);
    return true;
  }

  private fits(bytes: number): boolean {
    return bytes <= ALLOWANCE || this.gathered.fits(bytes - this.gathered.held);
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
    if (head.length < size) {
      if (this.gathers(size)) return Verdict.needWhole;
      return this.step(type, undefined, () => Promise.reject(analyser.tooLong(size)));
    }
    const message = ownCopy(head);
    return this.step(type, (statement ?? portal?.statement)?.text, () => answerByName(this.session, message, subject));
  }

  /** Takes a Query or Parse that may hold a tag. `head` is all of it, unless it is over the limit. */
  private takeText(head: Buffer, size: number): Verdict {
    const { session } = this;
    const { relay, names, analyser } = session;
    const message = ownCopy(head);
    const type = message[0] ?? 0;
    const text = new UserText(message.subarray(textStart(message, 0, message.length)), relay.state.encoding);

    this.tookText = true;
    return this.step(type, text, () => {
      names.dropUnnamed({ statement: subjectOf(message).statement ?? '' });
      if (message.length < size) throw analyser.tooLong(size);
      return answerText(session, message, text, this.mayBeTagged);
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
        await this.handOver();
      } catch (error) {
        await fail(session, error, text);
        if (type === FromClient.query) sendReady(session);
        else this.skipping = true;
      } finally {
        this.release();
      }
    });
    return Verdict.drop;
  }

  /** A long message or answer stays charged while it waits in a socket's queue. */
  private async handOver(): Promise<void> {
    const { relay, backend } = this.session;
    if (this.gathered.held + backend.memory.held < LONG_MESSAGE) return;
    await relay.keepPace();
    await relay.drainToServer();
  }

  private release(): void {
    const { backend, names } = this.session;
    this.gathered.close();
    backend.memory.close();
    if (backend.ended) names.clear();
  }
}

/** Only a short message can lie in the buffer that the next read overwrites. */
function ownCopy(message: Buffer): Buffer {
  return message.length < LONG_MESSAGE ? Buffer.from(message) : message;
}
