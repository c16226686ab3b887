import { isAscii } from 'node:buffer';
import { clarifyError } from '../../functions/index.js';
import { countCharacters, type Sql } from '../../sql/text.js';
import { FromServer } from '../../wire/codes.js';
import type { Encoding } from '../../wire/encoding.js';
import { type ReportFields, readReport, writeReport } from '../../wire/reports.js';
import type { Link } from '../net/link.js';
import type { Listener } from '../relay/replies.js';

/** The text of a Query or Parse as the client sent it, which is what error positions must point into. */
export class UserText {
  /** With whatever follows the text in its message. */
  readonly bytes: Buffer;
  private readonly encoding: Encoding;

  constructor(bytes: Buffer, encoding: Encoding) {
    this.bytes = bytes;
    this.encoding = encoding;
  }

  get hasBackslash(): boolean {
    return this.bytes.includes('\\');
  }

  /** Turns a string index into the protocol's position, which counts characters from 1. */
  position(index: number | undefined): number | undefined {
    if (index === undefined) return undefined;
    if (isAscii(this.bytes.subarray(0, index))) return index + 1;
    // No encoding takes more than four bytes for a character.
    return countCharacters(this.encoding.decodeLoosely(this.bytes.subarray(0, index * 4)).slice(0, index)) + 1;
  }

  /** Passes on the replies to `sent`, which stands for this text, with errors made to speak of this text. */
  relocating(sent: Sql, client: Link): Listener {
    const receive = (type: number, message: Buffer): boolean => {
      if (type !== FromServer.errorResponse && type !== FromServer.noticeResponse) return true;
      const fields: ReportFields = readReport(message);
      const reported = fields.get('P')?.toString();
      const origin = reported === undefined ? undefined : sent.originOfPosition(Number(reported));
      fields.set('P', this.position(origin)?.toString());
      // Latin-1 carries the bytes of any encoding through unchanged.
      const clearer = sent.isVerbatim
        ? undefined
        : clarifyError(String(fields.get('C')), fields.get('M')?.toString('latin1') ?? '', sent.text);
      if (reported === undefined && !clearer) return true;
      if (clearer) {
        const { code, message: words, hint } = clearer;
        fields.set('C', code).set('M', Buffer.from(words, 'latin1')).set('H', Buffer.from(hint, 'latin1'));
      }
      client.send(writeReport(type, fields));
      return false;
    };
    return { hidden: false, receive };
  }
}
