import { FromServer } from './codes.js';
import { type Encoding, UTF8 } from './encoding.js';
import { PgError, SqlState } from './error.js';
import { FieldReader, message } from './fields.js';

// ErrorResponse and NoticeResponse, which share a layout: fields, each named by one letter.

export type ReportFields = Map<string, Buffer | string | undefined>;

export function readReport(bytes: Buffer): Map<string, Buffer> {
  const reader = new FieldReader(bytes);
  const fields = new Map<string, Buffer>();
  for (let code = reader.byte(); code !== 0; code = reader.byte()) {
    fields.set(String.fromCharCode(code), reader.string());
  }
  return fields;
}

export function writeReport(type: number, fields: ReportFields, encoding: Encoding = UTF8): Buffer {
  const writer = message(type);
  for (const [code, value] of fields) if (value !== undefined) writer.byte(code.charCodeAt(0)).string(value, encoding);
  return writer.byte(0).finish();
}

/** Whether the server closes the connection after this ErrorResponse. */
export function isFatal(bytes: Buffer): boolean {
  const severity = readReport(bytes).get('V')?.toString();
  return severity === 'FATAL' || severity === 'PANIC';
}

/** `locate` turns the server's position, which counts characters from 1, into that of `ErrorDetails`. */
export function readError(
  bytes: Buffer,
  encoding: Encoding,
  locate: (position: number) => number | undefined,
): PgError {
  const decoded = [...readReport(bytes)].map(([code, value]): [string, string] => [
    code,
    encoding.decodeLoosely(value),
  ]);
  const { C: code, M: text, D: detail, H: hint, P: position, ...fields } = Object.fromEntries(decoded);
  return new PgError(code ?? SqlState.internalError, text ?? '', {
    detail,
    hint,
    fields,
    position: position === undefined ? undefined : locate(Number(position)),
  });
}

interface ReportOptions {
  readonly severity: 'WARNING' | 'NOTICE' | 'ERROR' | 'FATAL';
  readonly encoding?: Encoding;
  /** In characters, from 1. */
  readonly position?: number | undefined;
}

export function report(error: Pick<PgError, 'code' | 'message' | 'details'>, options: ReportOptions): Buffer {
  const { severity, encoding, position } = options;
  const { detail, hint, fields } = error.details;
  const all = {
    S: severity,
    V: severity,
    C: error.code,
    M: error.message,
    D: detail,
    H: hint,
    P: position?.toString(),
  };
  const isNotice = severity === 'NOTICE' || severity === 'WARNING';
  const type = isNotice ? FromServer.noticeResponse : FromServer.errorResponse;
  try {
    return writeReport(type, new Map(Object.entries({ ...all, ...fields })), encoding);
  } catch (failure) {
    // As on the server, an error that the client's encoding cannot hold gives way to one that says so.
    if (isNotice || !(failure instanceof PgError)) throw failure;
    return report(failure, { severity });
  }
}
