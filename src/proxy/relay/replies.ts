import { FromClient, FromServer } from '../../wire/codes.js';

/** Takes an interest in the replies to one request. */
export interface Listener {
  /** Whether the request is the proxy's own, so that its effects are not the client's. */
  readonly hidden: boolean;
  /** Whether to take a DataRow of this size. Otherwise it is passed on, or dropped if the request is hidden. */
  wantsRow?(size: number): boolean;
  /** Sees one whole reply, valid only during the call. Returns whether the client gets it too. */
  receive(type: number, message: Buffer): boolean;
}

interface Request<Watcher> {
  readonly type: number;
  readonly listener: Watcher | undefined;
}

/** Most requests have no listener, and share these. */
const UNWATCHED: readonly Request<never>[] = Array.from({ length: 128 }, (_, type) => ({ type, listener: undefined }));

/**
 * The requests that the server has yet to answer, in order. It follows the server's rules for which
 * requests get a reply, so that the proxy knows when the server has said all that it is going to say.
 */
export class ReplyQueue<Watcher = Listener> {
  /** After an error in an extended query, the server discards everything up to the next Sync. */
  skipping = false;
  /** The server waits for COPY data. Meanwhile it ignores Sync. */
  copying = false;
  /** Extended-query messages have gone out since the last Sync, so a transaction may be open unannounced. */
  batchOpen = false;
  /** A portal has been bound in the open batch, so its transaction may hold work. */
  bound = false;
  /**
   * A COPY failed with a Sync in its data. If the server read that Sync after the failure, an extra
   * ReadyForQuery is on its way, and nothing on the wire says whether it did.
   */
  unsure = false;
  /** Those from `head` up to `tail` are open. The array is reused, so that a plain query allocates nothing. */
  private requests: (Request<Watcher> | undefined)[] = [];
  private head = 0;
  private tail = 0;
  private syncsInCopy = false;

  get isEmpty(): boolean {
    return this.head === this.tail;
  }

  /** Who is interested in the next reply. */
  get listener(): Watcher | undefined {
    return this.requests[this.head]?.listener;
  }

  /** Whether the server may be holding back replies until it gets a Flush. */
  get needsFlush(): boolean {
    return !this.isEmpty && !endsWithReady(this.requests[this.tail - 1]?.type);
  }

  /** A queue that waits for the same replies, with nobody watching them. */
  copy<Other>(): ReplyQueue<Other> {
    const { skipping, copying, batchOpen, unsure, syncsInCopy } = this;
    const copy = Object.assign(new ReplyQueue<Other>(), { skipping, copying, batchOpen, unsure });
    copy.syncsInCopy = syncsInCopy;
    copy.requests = this.requests.slice(this.head, this.tail).map((request) => UNWATCHED[request?.type ?? 0]);
    copy.tail = copy.requests.length;
    return copy;
  }

  /** Notes a message on its way to the server. */
  sent(type: number, listener?: Watcher): void {
    switch (type) {
      case FromClient.copyData:
      case FromClient.flush:
      case FromClient.terminate:
        return;
      case FromClient.copyDone:
      case FromClient.copyFail:
        // It gets no reply, but marks where the data ends for a COPY that has not begun yet.
        if (!this.copying && !this.isEmpty && !this.skipping) break;
        this.copying = false;
        return;
      case FromClient.sync:
        if (this.copying) {
          this.syncsInCopy = true;
          return;
        }
        this.skipping = false;
        this.batchOpen = false;
        this.bound = false;
        break;
      default:
        if (this.skipping) return;
        if (type !== FromClient.close) this.batchOpen = !endsWithReady(type);
        this.bound = this.batchOpen && (this.bound || type === FromClient.bind);
    }
    this.requests[this.tail++] = (!listener && UNWATCHED[type]) || { type, listener };
  }

  /** Notes a message from the server. */
  received(type: number): void {
    const request = this.requests[this.head];
    if (type === FromServer.readyForQuery && this.unsure && !request) this.skipping = false;
    if (!request) return;
    if (type === FromServer.errorResponse) this.failed(request);
    else if (type === FromServer.copyInResponse || type === FromServer.copyBothResponse) this.beginCopy();
    else if (completes(request.type, type)) this.shift();
  }

  private shift(): void {
    this.syncsInCopy = false;
    this.copying = false;
    do this.requests[this.head++] = undefined;
    while (endsCopy(this.requests[this.head]?.type));
    // Dropping the answered ones in bulk keeps a long pipeline linear.
    if (this.head > 1024 && this.head * 2 >= this.tail) this.requests = this.requests.slice(this.head, this.tail);
    else if (!this.isEmpty) return;
    this.tail -= this.head;
    this.head = 0;
  }

  private failed(request: Request<Watcher>): void {
    this.unsure ||= this.syncsInCopy;
    this.copying = false;
    if (endsWithReady(request.type)) return;
    while (!this.isEmpty && this.requests[this.head]?.type !== FromClient.sync) this.shift();
    this.skipping = this.isEmpty;
    this.batchOpen ||= this.skipping;
  }

  /** Takes back the Syncs that were sent before it was known that they would land in COPY data. */
  private beginCopy(): void {
    const first = this.head + 1;
    let end = first;
    while (this.requests[end]?.type === FromClient.sync) end++;
    this.syncsInCopy ||= end > first;
    this.copying = !endsCopy(this.requests[end]?.type);
    this.tail -= this.requests.splice(first, end - first + (this.copying ? 0 : 1)).length;
    if (first === this.tail) this.batchOpen = this.requests[this.head]?.type === FromClient.execute;
    this.bound ||= this.batchOpen;
  }
}

function endsWithReady(request: number | undefined): boolean {
  return request === FromClient.sync || request === FromClient.query || request === FromClient.functionCall;
}

function endsCopy(request: number | undefined): boolean {
  return request === FromClient.copyDone || request === FromClient.copyFail;
}

function completes(request: number, reply: number): boolean {
  switch (reply) {
    case FromServer.readyForQuery:
      return endsWithReady(request);
    case FromServer.commandComplete:
    case FromServer.emptyQueryResponse:
    case FromServer.portalSuspended:
      return request === FromClient.execute;
    case FromServer.rowDescription:
    case FromServer.noData:
      return request === FromClient.describe;
    case FromServer.parseComplete:
      return request === FromClient.parse;
    case FromServer.bindComplete:
      return request === FromClient.bind;
    case FromServer.closeComplete:
      return request === FromClient.close;
    default:
      return false;
  }
}
