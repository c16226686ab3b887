import type { FrameHandler } from '../../wire/framer.js';

/** Decides about the client's messages, and hears what the server's replies mean for it. */
export interface Interceptor {
  /** May call `Relay.exclusively`. For a message that it lets pass, it calls `ReplyQueue.sent`. */
  readonly fromClient: FrameHandler;
  /** False while the client is in a batch that the server knows nothing of. */
  readonly betweenStatements: boolean;
  /** Whether the proxy has raised an error, and drops messages up to the next Sync. */
  readonly skipping: boolean;
  /** A statement of the client's has finished, with a tag that holds no count. */
  completed(tag: string): void;
  /** The server has refused a request that the proxy had no part in. */
  refused(errorResponse: Buffer): void;
  /** The server has sent ReadyForQuery. */
  ready(status: number): void;
  /** The client has asked for its statement to be cancelled. */
  cancel(): void;
  end(): void;
}

/** Sees the conversation as the client has it, and changes nothing. */
export interface Observer {
  /** Whether it needs to see the replies just now. */
  readonly following: boolean;
  /** Given the part of a message that has arrived. */
  wants(type: number, bytes: Buffer, start: number, end: number): boolean;
  /** Given all of a message that it wants, or at least its first `HEAD_SIZE` bytes. */
  fromClient(type: number, bytes: Buffer, start: number, end: number): void;
  /** Given all of a message, unless that is a row or COPY data. */
  toClient(type: number, bytes: Buffer, start: number, end: number): void;
}

export interface RelayHooks {
  /** Something has happened, after which the connection may be idle. */
  progressed(): void;
  /** The connection cannot go on. */
  failed(error: unknown): void;
  trace: ((from: 'client' | 'server', type: number, size: number) => void) | undefined;
}
