import { once } from 'node:events';
import { connect, type Socket } from 'node:net';
import { setImmediate } from 'node:timers/promises';
import type { Address } from './database.js';

// A scripted client that shares no code with the proxy.

type Text = string | Buffer;
const bytes = (text: Text) => (typeof text === 'string' ? Buffer.from(text) : text);
const cstring = (text: Text) => Buffer.concat([bytes(text), Buffer.of(0)]);
export const int16 = (value: number) => Buffer.of(value >> 8, value);
export const int32 = (value: number) => Buffer.of(value >> 24, value >> 16, value >> 8, value);
const list = <T>(items: T[], write: (item: T) => Buffer) => Buffer.concat([int16(items.length), ...items.map(write)]);
const value = (text: Text | null) =>
  text === null ? int32(-1) : Buffer.concat([int32(bytes(text).length), bytes(text)]);

/** With no type, a packet of the start-up phase. */
export function frame(type: string, ...parts: Buffer[]) {
  const body = Buffer.concat(parts);
  return Buffer.concat([Buffer.from(type, 'latin1'), int32(body.length + 4), body]);
}

interface BindOptions {
  statement?: string;
  portal?: string;
  values?: (Text | null)[];
  formats?: number[];
  results?: number[];
}

export const Q = (text: Text) => frame('Q', cstring(text));
export const P = (text: Text, name = '', types: number[] = []) =>
  frame('P', cstring(name), cstring(text), list(types, int32));
export const B = ({ statement = '', portal = '', values = [], formats = [], results = [] }: BindOptions = {}) =>
  frame('B', cstring(portal), cstring(statement), list(formats, int16), list(values, value), list(results, int16));
export const D = (target: 'S' | 'P', name = '') => frame('D', Buffer.from(target), cstring(name));
export const C = (target: 'S' | 'P', name = '') => frame('C', Buffer.from(target), cstring(name));
export const E = (portal = '', maxRows = 0) => frame('E', cstring(portal), int32(maxRows));
export const PBE = (text: Text, options?: BindOptions) => Buffer.concat([P(text), B(options), D('P'), E()]);
export const S = frame('S');
export const H = frame('H');
export const X = frame('X');
export const copyData = (data: Text) => frame('d', bytes(data));
export const copyDone = frame('c');
export const copyFail = frame('f', cstring('given up'));
export const sslRequest = frame('', int32(80877103));
export const gssRequest = frame('', int32(80877104));
export const cancelRequest = (key: Buffer) => frame('', int32(80877102), key);

export function startup({ user, database }: Address, settings: Record<string, string> = {}, minor = 0) {
  const strings = Object.entries({ user, database, ...settings }).flat();
  return frame('', int16(3), int16(minor), ...strings.map(cstring), Buffer.of(0));
}

export interface Reply {
  type: string;
  body: Buffer;
}

export function fieldsOf({ body }: Reply): Record<string, string> {
  const fields = body.toString('latin1').split('\0').filter(Boolean);
  return Object.fromEntries(fields.map((field) => [field[0], field.slice(1)]));
}

/** A reply as one line, less what must differ between two connections: process ids, table ids and source lines. */
export function show(reply: Reply): string {
  const { type } = reply;
  let body = reply.body;
  if (type === 'E' || type === 'N') {
    const { S, C, M, P } = fieldsOf(reply);
    return `${type} ${S} ${C} ${M}${P ? ` @${P}` : ''}`;
  }
  if (type === 'A') body = body.subarray(4);
  if (type === 'T') {
    body = Buffer.from(body);
    for (let at = 2; at < body.length; at += 18) {
      at = body.indexOf(0, at) + 1;
      body.fill(0, at, at + 4);
    }
  }
  const printable = body.toString('latin1').replace(/[^ -~]/g, (byte) => `<${byte.charCodeAt(0).toString(16)}>`);
  return `${type} ${printable}`.trim();
}

export class WireClient {
  /** The body of BackendKeyData. */
  key: Buffer = Buffer.alloc(0);
  socket: Socket;
  private buffer: Buffer = Buffer.alloc(0);
  private closed = false;
  private wake = () => {};

  constructor(socket: Socket) {
    this.socket = socket;
    this.attach(socket);
  }

  static async open({ host, port }: Pick<Address, 'host' | 'port'>) {
    const socket = connect({ host, port, noDelay: true });
    await once(socket, 'connect');
    return new WireClient(socket);
  }

  static async login(address: Address, settings: Record<string, string> = {}, minor = 0) {
    const client = await WireClient.open(address);
    await client.logIn(address, settings, minor);
    return client;
  }

  /** Reads from another socket from now on, such as a TLS one around the first. */
  attach(socket: Socket) {
    this.socket.removeAllListeners('data');
    this.socket = socket;
    socket.on('error', () => {});
    socket.on('data', (chunk) => {
      this.buffer = this.buffer.length > 0 ? Buffer.concat([this.buffer, chunk]) : chunk;
      this.wake();
    });
    socket.on('close', () => {
      this.closed = true;
      this.wake();
    });
  }

  async logIn(address: Address, settings: Record<string, string> = {}, minor = 0) {
    this.send(startup(address, settings, minor));
    const replies = await this.until('Z');
    const key = replies.find(({ type }) => type === 'K');
    if (!key) throw new Error(`login failed: ${replies.map(show)}`);
    this.key = key.body;
    return replies;
  }

  send(...messages: Buffer[]) {
    this.socket.write(Buffer.concat(messages));
  }

  /** Undefined if the connection closes first. */
  async take(size: number) {
    while (this.buffer.length < size) {
      if (this.closed) return undefined;
      await new Promise<void>((resolve) => {
        this.wake = resolve;
      });
    }
    const taken = this.buffer.subarray(0, size);
    this.buffer = this.buffer.subarray(size);
    return taken;
  }

  /** Replies up to the first of one of these types. With none, up to the connection's end. */
  async until(types = '') {
    const replies: Reply[] = [];
    for (;;) {
      const header = await this.take(5);
      const body = header && (await this.take(header.readInt32BE(1) - 4));
      if (!header || !body) return replies;
      const type = header.toString('latin1', 0, 1);
      replies.push({ type, body });
      if (types.includes(type)) return replies;
    }
  }

  /** Sends messages, and shows the replies up to the next ReadyForQuery. */
  async ask(...messages: Buffer[]) {
    this.send(...messages);
    return (await this.until('Z')).map(show);
  }

  [Symbol.dispose]() {
    this.socket.destroy();
  }
}

/** Bytes to send, or the type of a reply to wait for before going on. */
export type Step = Buffer | string;

export interface PlayOptions {
  settings?: Record<string, string>;
  /** The sizes in which to cut what is sent, used in rotation. */
  cuts?: number[];
}

/** Runs a script on a new connection, and shows every reply to it. */
export async function play(address: Address, script: Step[], { settings, cuts }: PlayOptions = {}) {
  using client = await WireClient.login(address, settings);
  const replies: Reply[] = [];
  let unsent: Buffer[] = [];
  for (const step of [...script, X, '']) {
    if (typeof step !== 'string') {
      unsent.push(step);
      continue;
    }
    const all = Buffer.concat(unsent);
    unsent = [];
    for (let at = 0, turn = 0; at < all.length; turn++) {
      const size = cuts?.[turn % cuts.length] ?? all.length;
      client.send(all.subarray(at, at + size));
      at += size;
      // Two turns of the event loop, so that a proxy in this process reads each piece alone.
      if (cuts) await setImmediate().then(() => setImmediate());
    }
    for (const reply of await client.until(step)) replies.push(reply);
  }
  return replies.map(show);
}
