const [TAB, LINE_FEED, CARRIAGE_RETURN, SPACE] = [0x09, 0x0a, 0x0d, 0x20];
const [DOLLAR, STAR, DASH, SLASH, COLON, SEMICOLON, UNDERSCORE] = [0x24, 0x2a, 0x2d, 0x2f, 0x3a, 0x3b, 0x5f];
const LOWER_CASE_BIT = 0x20;
const SET_CONFIG = folded('set_config');

/** Whether `bytes[start..end]` may call the function that changes a setting with no SET. */
export function mentionsSetConfig(bytes: Buffer, start: number, end: number): boolean {
  return indexOfWord(SET_CONFIG, bytes, start, end) !== -1;
}

/**
 * The cheap test that every statement goes through: it never misses a tag, and seldom sees one
 * that the lexer then rejects. It works on raw bytes, because in each of PostgreSQL's encodings
 * the bytes for white space and for the punctuation used here are never part of another character.
 */
export class TagSniffer {
  private readonly word: Uint8Array;

  constructor(word: string) {
    this.word = folded(word);
  }

  /** The offset of the first word at or after `from` that could be a tag in `bytes[start..end]`, or -1. */
  find(bytes: Buffer, start: number, end: number, from: number = start): number {
    const { word } = this;
    let at = indexOfWord(word, bytes, from, end);
    while (at !== -1 && !standsAsTag(bytes, start, end, at, at + word.length))
      at = indexOfWord(word, bytes, at + 1, end);
    return at;
  }

  /** Whether the text opens with a tag. There, no string or comment can be hiding it. */
  opens(bytes: Buffer, start: number, end: number): boolean {
    let at = skipSpace(bytes, start, end);
    if (bytes[at] === SLASH && bytes[at + 1] === STAR) at = skipSpace(bytes, at + 2, end);
    return this.find(bytes, start, end, at) === at;
  }
}

function folded(word: string): Uint8Array {
  return Buffer.from(word).map((byte) => byte | LOWER_CASE_BIT);
}

/** Finds a folded word in any letter case. */
function indexOfWord(word: Uint8Array, bytes: Buffer, from: number, end: number): number {
  const first = word[0];
  for (let at = from; at <= end - word.length; at++) {
    if (((bytes[at] ?? 0) | LOWER_CASE_BIT) !== first) continue;
    let matched = 1;
    while (matched < word.length && ((bytes[at + matched] ?? 0) | LOWER_CASE_BIT) === word[matched]) matched++;
    if (matched === word.length) return at;
  }
  return -1;
}

function standsAsTag(bytes: Buffer, start: number, end: number, wordStart: number, wordEnd: number): boolean {
  if (wordEnd < end && continuesName(bytes[wordEnd] ?? 0)) return false;
  let before = wordStart - 1;
  while (before >= start && isSpace(bytes[before])) before--;
  if (before < start || bytes[before] === SEMICOLON) return true;
  if (before > start && bytes[before - 1] === STAR && bytes[before] === SLASH) return true;
  if (before > start && bytes[before - 1] === SLASH && bytes[before] === STAR) {
    const after = bytes[skipSpace(bytes, wordEnd, end)];
    if (after === STAR || after === COLON) return true;
  }
  return followsLineComment(bytes, start, before, wordStart);
}

function followsLineComment(bytes: Buffer, start: number, before: number, wordStart: number): boolean {
  if (!bytes.subarray(before, wordStart).some(endsLine)) return false;
  for (let at = before; at > start && !endsLine(bytes[at]); at--) {
    if (bytes[at] === DASH && bytes[at - 1] === DASH) return true;
  }
  return false;
}

function skipSpace(bytes: Buffer, from: number, end: number): number {
  let at = from;
  while (at < end && isSpace(bytes[at])) at++;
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
