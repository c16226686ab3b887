import type { Work } from '../sql/work.js';

/** What `JSON.parse` and `JSON.stringify` are given at a time: about a millisecond of work. */
const PIECE = 64 * 1024;
/** No request has a long list deeper than this, and each level is scanned once more. */
const MAX_DEPTH = 4;
/** The most that V8 takes for one element, an empty object, besides its text. */
const ELEMENT_BYTES = 64;

const [QUOTE, BACKSLASH, COMMA, COLON, OPEN_ARRAY, CLOSE_ARRAY, OPEN_OBJECT, CLOSE_OBJECT] = Buffer.from('"\\,:[]{}');
const WHITE_SPACE = new Set(Buffer.from(' \t\r\n'));
const utf8 = new TextDecoder('utf-8', { fatal: true, ignoreBOM: true });

/** Is told how much memory the next piece will take, and throws if there is no room. */
type Admit = (bytes: number) => void;

/** Neighbouring members of an array or object: many short ones, or one of any length. */
interface Run {
  readonly bytes: Buffer;
  /** Where the first member's name ends. */
  readonly colon: number;
  readonly elements: number;
}

/** `JSON.parse` in pieces. Throws a SyntaxError, or a TypeError for bytes that are not UTF-8. */
export function* parseJson(text: Buffer, admit: Admit, depth = 0): Work<unknown> {
  const bytes = yield* trimmed(text);
  const isArray = bytes[0] === OPEN_ARRAY;
  if (bytes.length <= PIECE || !(isArray || bytes[0] === OPEN_OBJECT)) {
    admit(bytes.length * (bytes.length <= PIECE && bytes[0] !== QUOTE ? ELEMENT_BYTES / 2 : 2));
    return JSON.parse(utf8.decode(bytes));
  }
  if (depth === MAX_DEPTH) throw new SyntaxError('nested too deeply');
  if (bytes.at(-1) !== (isArray ? CLOSE_ARRAY : CLOSE_OBJECT)) throw new SyntaxError('not closed');

  const items: unknown[] = [];
  const members: Record<string, unknown> = Object.create(null);
  const runs = yield* runsOf(bytes.subarray(1, -1));
  for (const run of runs) {
    if ((yield* trimmed(run.bytes)).length === 0) {
      if (runs.length > 1) throw new SyntaxError('a comma too many');
    } else if (run.bytes.length <= PIECE) {
      admit(2 * run.bytes.length + ELEMENT_BYTES * run.elements);
      const inner = utf8.decode(run.bytes);
      if (isArray) for (const item of JSON.parse(`[${inner}]`)) items.push(item);
      else Object.assign(members, JSON.parse(`{${inner}}`));
    } else if (isArray) {
      items.push(yield* parseJson(run.bytes, admit, depth + 1));
    } else {
      const name = yield* parseJson(run.bytes.subarray(0, run.colon), admit, MAX_DEPTH);
      if (typeof name !== 'string') throw new SyntaxError('a member has no name');
      members[name] = yield* parseJson(run.bytes.subarray(run.colon + 1), admit, depth + 1);
    }
    yield;
  }
  return isArray ? items : members;
}

function* trimmed(bytes: Buffer): Work<Buffer> {
  let [start, end] = [0, bytes.length];
  while (WHITE_SPACE.has(bytes[start] ?? 0)) if (++start % PIECE === 0) yield;
  while (end > start && WHITE_SPACE.has(bytes[end - 1] ?? 0)) if (--end % PIECE === 0) yield;
  return bytes.subarray(start, end);
}

/** Cuts what stands between two brackets at its own commas. `JSON.parse` finds whatever is malformed. */
function* runsOf(bytes: Buffer): Work<Run[]> {
  const runs: Run[] = [];
  let [start, memberStart, colon, elements, memberElements, depth] = [0, 0, 0, 0, 1, 0];
  let state: 'outside' | 'string' | 'escape' = 'outside';

  function endMember(end: number): void {
    if (end - start > PIECE && memberStart > start) {
      runs.push({ bytes: bytes.subarray(start, memberStart - 1), colon: 0, elements });
      [start, elements] = [memberStart, 0];
    }
    elements += memberElements;
    if (end - start > PIECE || end === bytes.length) {
      runs.push({ bytes: bytes.subarray(start, end), colon: Math.max(0, colon - start), elements });
      [start, elements] = [end + 1, 0];
    }
    memberStart = end + 1;
    memberElements = 1;
  }

  function scan(from: number, to: number): void {
    for (let at = from; at < to; at++) {
      const byte = bytes[at];
      if (state === 'escape') state = 'string';
      else if (state === 'string') state = byte === BACKSLASH ? 'escape' : byte === QUOTE ? 'outside' : 'string';
      else if (byte === QUOTE) state = 'string';
      else if (byte === COMMA && depth === 0) endMember(at);
      else if (byte === COMMA) memberElements++;
      else if (byte === COLON && depth === 0) colon = at;
      else if (byte === CLOSE_ARRAY || byte === CLOSE_OBJECT) depth--;
      else if (byte === OPEN_ARRAY || byte === OPEN_OBJECT) {
        depth++;
        memberElements++;
      }
    }
  }

  for (let from = 0; from < bytes.length; from += PIECE) {
    scan(from, Math.min(from + PIECE, bytes.length));
    yield;
  }
  endMember(bytes.length);
  return runs;
}

/** `JSON.stringify` in pieces, for a value whose strings may be too long to copy at once. */
export function* jsonPieces(value: unknown): Generator<string> {
  if (typeof value === 'string' && value.length > PIECE) {
    yield '"';
    // The halves of a surrogate pair that is cut are escaped, and join again when they are read.
    for (let at = 0; at < value.length; at += PIECE) yield JSON.stringify(value.slice(at, at + PIECE)).slice(1, -1);
    yield '"';
  } else if (typeof value === 'object' && value !== null) {
    const isArray = Array.isArray(value);
    const members = Object.entries(value).filter(([, member]) => member !== undefined);
    yield isArray ? '[' : '{';
    for (const [index, [name, member]] of members.entries()) {
      yield `${index > 0 ? ',' : ''}${isArray ? '' : `${JSON.stringify(name)}:`}`;
      yield* jsonPieces(member);
    }
    yield isArray ? ']' : '}';
  } else {
    yield JSON.stringify(value);
  }
}
