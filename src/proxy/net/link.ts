import { connect, type NetConnectOpts, type OnReadOpts, type Socket } from 'node:net';
import type { TLSSocket } from 'node:tls';
import type { FrameOutput } from '../../wire/framer.js';
import { descriptorOf, ownsDescriptor, tryWrite, withOnRead } from './native.js';

export interface LinkEvents {
  /** `chunk` is overwritten by the next read on any link. */
  data(chunk: Buffer, length: number): void;
  /** Nothing more will arrive: the peer has finished writing, or the socket has closed. May come twice. */
  end(error?: Error): void;
  drain(): void;
}

/** Every plain socket reads into this one buffer, so reading allocates nothing and an idle link holds nothing. */
const READ_BUFFER = Buffer.allocUnsafeSlow(256 * 1024);

/** Reading the clock would cost a small message too much. */
const LARGE_READ = 32 * 1024;
/** How long one socket's reads may keep the event loop. */
const READING_MS = 2;

const IGNORE: LinkEvents = { data: () => {}, end: () => {}, drain: () => {} };

/** One socket. What is written to it is gathered until `flush`, and then goes out in one write. */
export class Link implements FrameOutput {
  events: LinkEvents = IGNORE;
  /** Sees what the proxy itself sends, and not what it passes on. */
  onSend: ((messages: Buffer) => void) | undefined;
  readonly closed: Promise<void>;
  private markClosed: () => void = () => {};
  private socket: Socket;
  /** Set from when the socket is connected until its writing ends. */
  private descriptor: number | undefined;
  private paused = false;
  /** The time that large reads have taken since others last had a turn for sure. */
  private readingMs = 0;
  /** Whether the socket may hold output of its own. Asking it costs too much to do for every chunk. */
  private queued = false;
  /** Output is the finished pieces, and then the run of bytes that `pass` is still extending. */
  private pieces: Buffer[] = [];
  private run: Buffer | undefined;
  private runStart = 0;
  private runEnd = 0;

  private constructor(open: (onread: OnReadOpts) => Socket) {
    const callback = (length: number): boolean => {
      if (length < LARGE_READ) this.events.data(READ_BUFFER, length);
      else this.readLarge(length);
      return true;
    };
    this.closed = new Promise((resolve) => {
      this.markClosed = resolve;
    });
    this.socket = open({ buffer: READ_BUFFER, callback });
    this.socket.setNoDelay(true).setKeepAlive(true, 60_000);
    this.listen(this.socket);
  }

  /** `socket` comes from a server with `pauseOnConnect`. */
  static accept(socket: Socket): Link {
    return new Link((onread) => withOnRead(socket, onread) ?? socket.resume());
  }

  /** Writing may start at once. A failure to connect arrives as `close`. */
  static dial(address: NetConnectOpts): Link {
    return new Link((onread) => connect({ ...address, onread }));
  }

  get tls(): TLSSocket | undefined {
    return 'encrypted' in this.socket ? (this.socket as TLSSocket) : undefined;
  }

  /** Bytes that the kernel has not taken yet. */
  get backlog(): number {
    return this.queued ? this.socket.writableLength : 0;
  }

  /** Whether `drain` will follow, and more should not be written until then. */
  get congested(): boolean {
    return this.queued && this.socket.writableNeedDrain;
  }

  /** Goes on over TLS. `unread` is the start of the handshake, if that has been read already. */
  startTls(wrap: (socket: Socket) => TLSSocket, unread?: Buffer): TLSSocket {
    const plain = this.socket;
    plain.removeAllListeners('data').pause();
    if (unread) plain.unshift(unread);
    const secure = wrap(plain);
    this.socket = secure;
    this.listen(secure);
    return secure;
  }

  pass(bytes: Buffer, start: number, end: number): void {
    if (bytes !== this.run || start !== this.runEnd) {
      this.finishRun();
      this.run = bytes;
      this.runStart = start;
    }
    this.runEnd = end;
  }

  send(message: Buffer): void {
    this.onSend?.(message);
    this.pass(message, 0, message.length);
  }

  /** Must be called before the chunk given to `pass` is overwritten. */
  flush(): void {
    if (this.pieces.length > 0) {
      this.finishRun();
      for (const bytes of joined(this.pieces.splice(0))) this.write(bytes, 0, bytes.length);
    } else if (this.run) {
      this.write(this.run, this.runStart, this.runEnd);
      this.run = undefined;
    }
  }

  setPaused(paused: boolean): void {
    if (paused === this.paused) return;
    this.paused = paused;
    if (paused) this.socket.pause();
    else this.socket.resume();
  }

  /** Finishes writing, and goes on reading. */
  end(): void {
    this.finishWriting();
    this.socket.end();
  }

  /** Closes once all output is written. */
  close(): void {
    this.finishWriting();
    if (this.socket.connecting) this.socket.destroy();
    else this.socket.destroySoon();
  }

  destroy(): void {
    this.socket.destroy();
  }

  /** libuv may read one socket 32 times in a turn. If that makes much work, others get a turn between. */
  private readLarge(length: number): void {
    const start = performance.now();
    this.events.data(READ_BUFFER, length);
    this.readingMs += performance.now() - start;
    if (this.paused || this.readingMs < READING_MS) return;
    this.readingMs = 0;
    this.socket.pause();
    setImmediate(() => this.paused || this.socket.resume());
  }

  private listen(socket: Socket): void {
    let failure: Error | undefined;
    this.descriptor = socket.connecting ? undefined : descriptorOf(socket);
    socket.on('connect', () => {
      if (this.socket.writable) this.descriptor = descriptorOf(this.socket);
    });
    socket.on('data', (chunk: Buffer) => this.events.data(chunk, chunk.length));
    socket.on('drain', () => this.events.drain());
    socket.on('end', () => this.events.end());
    socket.on('error', (error) => {
      failure = error;
      socket.destroy();
    });
    socket.on('close', () => {
      // Once TLS has taken a socket over, that layer reports the close, with the reason.
      if (socket !== this.socket) return;
      this.events.end(failure);
      this.markClosed();
    });
  }

  private finishWriting(): void {
    this.flush();
    this.descriptor = undefined;
  }

  private finishRun(): void {
    if (this.run) this.pieces.push(this.run.subarray(this.runStart, this.runEnd));
    this.run = undefined;
  }

  private write(bytes: Buffer, start: number, end: number): void {
    const { socket, descriptor } = this;
    this.queued &&= socket.writableLength > 0 || socket.writableNeedDrain;
    // Another socket may have a closed one's descriptor by now.
    const direct = descriptor !== undefined && !this.queued && ownsDescriptor(socket);
    const unwritten = start + (direct ? tryWrite(descriptor, bytes, start, end) : 0);
    if (unwritten === end || !socket.writable) return;
    this.queued = true;
    const rest = bytes.subarray(unwritten, end);
    socket.write(bytes === READ_BUFFER ? Buffer.from(rest) : rest);
  }
}

/** Short pieces are joined to save writes. Copying one that is longer than any read would hold up everyone. */
function joined(pieces: readonly Buffer[]): Buffer[] {
  const writes: Buffer[] = [];
  let from = 0;
  pieces.forEach((piece, index) => {
    if (piece.length <= READ_BUFFER.length) return;
    writes.push(Buffer.concat(pieces.slice(from, index)), piece);
    from = index + 1;
  });
  writes.push(Buffer.concat(pieces.slice(from)));
  return writes.filter(({ length }) => length > 0);
}
