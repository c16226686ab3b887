import type { Backend } from '../sql/backend.js';
import type { Work } from '../sql/work.js';
import { isMissing } from './calls.js';

const [TAB, LINE_FEED, CARRIAGE_RETURN, SPACE, QUOTE, DOLLAR, PARENTHESIS] = [0x09, 0x0a, 0x0d, 0x20, 0x22, 0x24, 0x28];
const [STAR, DASH, SLASH, COLON, SEMICOLON, BACKSLASH, UNDERSCORE] = [0x2a, 0x2d, 0x2f, 0x3a, 0x3b, 0x5c, 0x5f];
const [AMPERSAND, LOWER_CASE_BIT] = [0x26, 0x20];
const [SET_CONFIG, SETTINGS, PG] = [folded('set_config'), folded('settings'), folded('pg_')];
/** How far the test looks around a word before it leaves the question to the lexer. */
const REACH = 4096;
/** A millisecond or two of searching. */
const WINDOW = 512 * 1024;

/** A text of `bytes[start..end]`, of which only the places from `from` up to `to` are tried. */
export type ByteTest = (bytes: Buffer, start: number, end: number, from: number, to: number) => boolean;

/** Tries a long text a part at a time. */
export function* anywhereIn(bytes: Buffer, test: ByteTest): Work<boolean> {
  for (let from = 0; from < bytes.length; from += WINDOW) {
    if (test(bytes, 0, bytes.length, from, Math.min(from + WINDOW, bytes.length))) return true;
    yield;
  }
  return false;
}

/** Whether a text may change a setting with no SET: by `set_config()`, or by an UPDATE of `pg_settings`. */
export function mentionsSetConfig(bytes: Buffer, start: number, end: number, from: number, to: number): boolean {
  const first = SET_CONFIG[0];
  for (let at = from; at < to; at++) {
    if (((bytes[at] ?? 0) | LOWER_CASE_BIT) !== first) continue;
    if (matches(SET_CONFIG, bytes, at, end)) return true;
    if (matches(SETTINGS, bytes, at, end) && at - PG.length >= start && matches(PG, bytes, at - PG.length, end))
      return true;
  }
  return false;
}

/**
 * The cheap test that every statement goes through: it never misses a tag, and seldom sees one that
 * the lexer then rejects. A call of one of `functions` counts as a tag where the server lacks it.
 * It works on raw bytes, because in each of PostgreSQL's encodings the bytes for white space and
 * for the punctuation before a tag are never part of another character.
 */
export function tagTest(tag: string, functions: readonly string[], server: Pick<Backend, 'serverVersion'>): ByteTest {
  const word = folded(tag);
  const first = word[0];
  const names = functions.map((name) => ({ name, letters: folded(name) }));

  function followsName(bytes: Buffer, start: number, parenthesis: number): boolean {
    const before = skipSpaceBack(bytes, start, parenthesis);
    if (mayFollowComment(bytes, start, before, parenthesis)) return true;
    const end = bytes[before] === QUOTE ? before : before + 1;
    for (const { name, letters } of names) {
      const at = end - letters.length;
      if (at >= start && matches(letters, bytes, at, end) && isMissing(name, server.serverVersion)) return true;
    }
    return false;
  }

  return (bytes, start, end, from, to) => {
    for (let at = from; at < to; at++) {
      const byte = bytes[at] ?? 0;
      if ((byte | LOWER_CASE_BIT) === first) {
        if (matches(word, bytes, at, end) && standsAsTag(bytes, start, end, at, at + word.length)) return true;
      } else if (byte === BACKSLASH) {
        if (mayOpenStatement(bytes, start, at)) return true;
      } else if (names.length > 0) {
        // A name in Unicode escapes, U&"…", may be any.
        if (byte === PARENTHESIS ? followsName(bytes, start, at) : byte === AMPERSAND && bytes[at + 1] === QUOTE)
          return true;
      }
    }
    return false;
  };
}

function folded(word: string): Uint8Array {
  return Buffer.from(word).map((byte) => byte | LOWER_CASE_BIT);
}

/** Whether a folded word stands at `at`, in any letter case. */
function matches(word: Uint8Array, bytes: Buffer, at: number, end: number): boolean {
  let matched = 0;
  while (matched < word.length && ((bytes[at + matched] ?? 0) | LOWER_CASE_BIT) === word[matched]) matched++;
  return matched === word.length && at + matched <= end;
}

function standsAsTag(bytes: Buffer, start: number, end: number, wordStart: number, wordEnd: number): boolean {
  if (wordEnd < end && continuesName(bytes[wordEnd] ?? 0)) return false;
  if (mayOpenStatement(bytes, start, wordStart)) return true;
  const before = skipSpaceBack(bytes, start, wordStart);
  if (bytes[before - 1] !== SLASH || bytes[before] !== STAR) return false;
  let after = wordEnd;
  while (after < wordEnd + REACH && isSpace(bytes[after])) after++;
  return bytes[after] === STAR || bytes[after] === COLON || isSpace(bytes[after]);
}

function mayOpenStatement(bytes: Buffer, start: number, at: number): boolean {
  const before = skipSpaceBack(bytes, start, at);
  return before < start || bytes[before] === SEMICOLON || mayFollowComment(bytes, start, before, at);
}

/** `before` is where `skipSpaceBack` stopped, coming from `at`. */
function mayFollowComment(bytes: Buffer, start: number, before: number, at: number): boolean {
  if (at - before > REACH || (bytes[before] === SLASH && bytes[before - 1] === STAR)) return true;
  let lineEnd = before + 1;
  while (lineEnd < at && !endsLine(bytes[lineEnd])) lineEnd++;
  if (lineEnd === at) return false;
  for (let back = before; back > start && !endsLine(bytes[back]); back--) {
    if (before - back > REACH || (bytes[back] === DASH && bytes[back - 1] === DASH)) return true;
  }
  return false;
}

function skipSpaceBack(bytes: Buffer, start: number, from: number): number {
  let at = from - 1;
  while (at >= start && from - at <= REACH && isSpace(bytes[at])) at--;
  return at;
}

function isSpace(byte = 0): boolean {
  return byte === SPACE || (byte >= TAB && byte <= CARRIAGE_RETURN);
}

function endsLine(byte: number | undefined): boolean {
  return byte === LINE_FEED || byte === CARRIAGE_RETURN;
}

function continuesName(byte: number): boolean {
  const isLetter = (byte | LOWER_CASE_BIT) >= 0x61 && (byte | LOWER_CASE_BIT) <= 0x7a;
  return isLetter || (byte >= 0x30 && byte <= 0x39) || byte === UNDERSCORE || byte === DOLLAR || byte >= 0x80;
}
