// The package's own entry is an ES module that does not say so, which Node takes only from 20.19 on.
import { serialize } from 'pg-protocol/dist/index.js';
import { FromClient, RequestCode, Target } from './codes.js';
import type { Encoding } from './encoding.js';
import { PgError, SqlState } from './error.js';
import { FieldReader, message } from './fields.js';

// The messages that a client sends: read from the real client, and written by the proxy as the server's client.

export interface Parse {
  readonly statement: Buffer;
  readonly text: Buffer;
  readonly parameterTypes: readonly number[];
}

export interface Bind<Value = Buffer | string | null> {
  readonly portal: Buffer;
  readonly statement: Buffer;
  readonly parameterFormats: readonly number[];
  readonly values: readonly Value[];
  readonly resultFormats: readonly number[];
}

/** The server's PQ_SMALL_MESSAGE_LIMIT and PQ_LARGE_MESSAGE_LIMIT. */
const MAX_SMALL_LENGTH = 10_000;
const MAX_LARGE_LENGTH = 0x3fffffff - 1;

/** Throws where the server would end the connection on seeing this header. */
export function checkHeader(type: number, length: number): void {
  if (length > maxLength(type)) throw new PgError(SqlState.protocolViolation, 'invalid message length');
}

function maxLength(type: number): number {
  switch (type) {
    case FromClient.query:
    case FromClient.parse:
    case FromClient.bind:
    case FromClient.copyData:
    case FromClient.functionCall:
      return MAX_LARGE_LENGTH;
    case FromClient.describe:
    case FromClient.execute:
    case FromClient.sync:
    case FromClient.flush:
    case FromClient.close:
    case FromClient.copyDone:
    case FromClient.copyFail:
    case FromClient.terminate:
      return MAX_SMALL_LENGTH;
    default:
      throw new PgError(SqlState.protocolViolation, `invalid frontend message type ${type}`);
  }
}

function read<Message>(bytes: Buffer, fields: (reader: FieldReader) => Message): Message {
  const reader = new FieldReader(bytes);
  const result = fields(reader);
  reader.end();
  return result;
}

export function readQuery(bytes: Buffer): Buffer {
  return read(bytes, (reader) => reader.string());
}

export function readParse(bytes: Buffer): Parse {
  return read(bytes, (reader) => ({
    statement: reader.string(),
    text: reader.string(),
    parameterTypes: reader.list(() => reader.oid()),
  }));
}

export function readBind(bytes: Buffer): Bind<Buffer | null> {
  return read(bytes, (reader) => ({
    portal: reader.string(),
    statement: reader.string(),
    parameterFormats: reader.list(() => reader.int16()),
    values: reader.list(() => reader.value()),
    resultFormats: reader.list(() => reader.int16()),
  }));
}

export function readExecute(bytes: Buffer): { readonly portal: Buffer; readonly maxRows: number } {
  return read(bytes, (reader) => ({ portal: reader.string(), maxRows: reader.int32() }));
}

/** The settings in a start-up packet, which has no type byte. */
export function readStartupParameters(packet: Buffer): Map<string, string> {
  const strings = packet.toString('utf8', 8).split('\0');
  const parameters = new Map<string, string>();
  for (let index = 0; strings[index]; index += 2) parameters.set(strings[index] ?? '', strings[index + 1] ?? '');
  return parameters;
}

// pg-protocol writes what it can. It takes strings and writes UTF-8, while the statements, values and names below are
// bytes in the client's encoding.

export const SYNC: Buffer = serialize.sync();
export const FLUSH: Buffer = serialize.flush();
export const TERMINATE: Buffer = serialize.end();
export const SSL_REQUEST: Buffer = serialize.requestSsl();

/** `key` is the body of the connection's BackendKeyData. Since protocol 3.2 it can be longer than pg-protocol allows. */
export function cancelRequest(key: Buffer): Buffer {
  // The packets that open a connection are messages without their type byte.
  return message(0).int32(RequestCode.cancel).bytes(key).finish().subarray(1);
}

export function query(text: Buffer): Buffer {
  return message(FromClient.query).string(text).finish();
}

export function parse({ statement, text, parameterTypes }: Parse): Buffer {
  const writer = message(FromClient.parse).string(statement).string(text);
  return writer.list(parameterTypes, (type) => writer.int32(type)).finish();
}

export function bind(fields: Bind, encoding: Encoding): Buffer {
  const writer = message(FromClient.bind).string(fields.portal).string(fields.statement);
  return writer
    .list(fields.parameterFormats, (format) => writer.int16(format))
    .list(fields.values, (value) => writer.value(value, encoding))
    .list(fields.resultFormats, (format) => writer.int16(format))
    .finish();
}

// The proxy describes, runs and closes only what it has named itself, in ASCII.

export function describe(target: number, name: Buffer): Buffer {
  return serialize.describe(addressed(target, name));
}

export function execute(portal: Buffer, maxRows: number): Buffer {
  return serialize.execute({ portal: portal.toString(), rows: maxRows });
}

export function close(target: number, name: Buffer): Buffer {
  return serialize.close(addressed(target, name));
}

function addressed(target: number, name: Buffer): { type: 'S' | 'P'; name: string } {
  return { type: target === Target.statement ? 'S' : 'P', name: name.toString() };
}
