import type { BackendMessage, CommandCompleteMessage, ParameterStatusMessage } from 'pg-protocol/dist/messages.js';
import { Parser } from 'pg-protocol/dist/parser.js';
import { AuthCode, FromServer, HEADER_SIZE, TransactionStatus } from './codes.js';
import { type Encoding, isAsciiBetween, UTF8 } from './encoding.js';
import { FieldReader, MessageWriter, message } from './fields.js';
import { PackedRow } from './packed-row.js';
import { type Column, type ResultRow, TypeOid } from './values.js';

// The messages that a server sends: read from the real server, and written by the proxy as the client's server.

/** Reads one whole message with pg-protocol, which takes all text for UTF-8. */
export function decode<Message extends BackendMessage>(bytes: Buffer): Message {
  const messages: BackendMessage[] = [];
  new Parser().parse(bytes, (decoded) => messages.push(decoded));
  return messages[0] as Message;
}

export function readRowDescription(bytes: Buffer, encoding: Encoding): Column[] {
  const reader = new FieldReader(bytes);
  return reader.list(() => {
    const column: Column = {
      name: encoding.decode(reader.string()),
      tableOid: reader.oid(),
      attributeNumber: reader.int16(),
      typeOid: reader.oid(),
      typeSize: reader.int16(),
      typeModifier: reader.int32(),
    };
    reader.int16();
    return column;
  });
}

/** pg-protocol reads the count as signed, and so stops at half of the parameters that a statement can have. */
export function readParameterDescription(bytes: Buffer): number[] {
  const reader = new FieldReader(bytes);
  return reader.list(() => reader.oid());
}

const SHORT_ROW = 4096;

export function readTextRow(bytes: Buffer, encoding: Encoding): (string | null)[] {
  const row = new Array<string | null>(bytes.readUInt16BE(HEADER_SIZE));
  let offset = HEADER_SIZE + 2;
  // Most rows are short ASCII values, and one conversion of them all is cheaper than one for each.
  const latin1 = bytes.length <= SHORT_ROW ? bytes.toString('latin1') : undefined;
  for (let index = 0; index < row.length; index++) {
    const length = bytes.readInt32BE(offset);
    const start = offset + 4;
    offset = start + Math.max(length, 0);
    if (length < 0) row[index] = null;
    else if (latin1 !== undefined && isAsciiBetween(bytes, start, offset)) row[index] = latin1.slice(start, offset);
    // The server has checked its UTF-8 already.
    else if (encoding === UTF8) row[index] = bytes.toString('utf8', start, offset);
    else row[index] = encoding.decode(bytes.subarray(start, offset));
  }
  return row;
}

export function readCommandTag(bytes: Buffer): string {
  return decode<CommandCompleteMessage>(bytes).text;
}

export function readParameterStatus(bytes: Buffer): [name: string, value: string] {
  const { parameterName, parameterValue } = decode<ParameterStatusMessage>(bytes);
  return [parameterName, parameterValue];
}

/** Which step of a login this is. pg-protocol throws on the methods that it lacks, which the proxy relays. */
export function readAuthCode(bytes: Buffer): number {
  return new FieldReader(bytes).int32();
}

export const PARSE_COMPLETE: Buffer = message(FromServer.parseComplete).finish();
export const BIND_COMPLETE: Buffer = message(FromServer.bindComplete).finish();
export const CLOSE_COMPLETE: Buffer = message(FromServer.closeComplete).finish();
export const PORTAL_SUSPENDED: Buffer = message(FromServer.portalSuspended).finish();
export const ASK_FOR_PASSWORD: Buffer = message(FromServer.authentication).int32(AuthCode.cleartext).finish();
const NO_DATA = message(FromServer.noData).finish();
const READY_WHEN_IDLE = message(FromServer.readyForQuery).byte(TransactionStatus.idle).finish();

export function offerSasl(mechanisms: readonly string[]): Buffer {
  const writer = message(FromServer.authentication).int32(AuthCode.sasl);
  for (const mechanism of mechanisms) writer.string(mechanism);
  return writer.byte(0).finish();
}

export function readyForQuery(status: number): Buffer {
  return status === TransactionStatus.idle ? READY_WHEN_IDLE : message(FromServer.readyForQuery).byte(status).finish();
}

export function commandComplete(tag: string): Buffer {
  return message(FromServer.commandComplete).string(tag).finish();
}

export function parameterDescription(types: readonly number[]): Buffer {
  const writer = message(FromServer.parameterDescription);
  return writer.list(types, (type) => writer.int32(type)).finish();
}

/** NoData for a statement without columns. */
export function rowDescription(
  columns: readonly Column[] | undefined,
  binary: readonly boolean[],
  encoding: Encoding,
): Buffer {
  return columns ? writeRowDescription(new MessageWriter(), { columns, binary, encoding }).finish() : NO_DATA;
}

function writeRowDescription(writer: MessageWriter, { columns, binary, encoding }: RowFormat): MessageWriter {
  return writer.begin(FromServer.rowDescription).list(columns, (column, index) => {
    writer.string(column.name, encoding).int32(column.tableOid).int16(column.attributeNumber);
    writer.int32(column.typeOid).int16(column.typeSize).int32(column.typeModifier);
    writer.int16(binary[index] ? 1 : 0);
  });
}

/** All that answers a simple SELECT, from RowDescription to ReadyForQuery. */
export function selectReply(rows: readonly ResultRow[], format: RowFormat, status: number): Buffer {
  const writer = writeRowDescription(new MessageWriter(), format);
  for (const row of rows) writeDataRow(writer, row, format);
  writer.begin(FromServer.commandComplete).string(`SELECT ${rows.length}`);
  return writer.begin(FromServer.readyForQuery).byte(status).finish();
}

export interface RowFormat {
  readonly columns: readonly Column[];
  readonly binary: readonly boolean[];
  readonly encoding: Encoding;
}

export function writeDataRow(writer: MessageWriter, row: ResultRow, format: RowFormat): void {
  const width = format.columns.length;
  writer.begin(FromServer.dataRow).int16(width);
  for (let index = 0; index < row.length; index++) {
    const cell = row[index] ?? null;
    const typeOid = format.binary[index] ? format.columns[index]?.typeOid : undefined;
    if (cell instanceof PackedRow) cell.write(writer, width - index, format.encoding);
    // The binary form of text is its text form, so only numbers and booleans need converting.
    else if (typeof cell !== 'string') writer.value(cell, format.encoding);
    else if (typeOid === TypeOid.int4) writer.int32(4).int32(Number(cell));
    else if (typeOid === TypeOid.float8) writer.int32(8).float64(Number(cell));
    else if (typeOid === TypeOid.bool) writer.int32(1).byte(cell === 't' ? 1 : 0);
    else writer.value(cell, format.encoding);
  }
}
