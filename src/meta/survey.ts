import { commandOffset } from './tags.js';

export interface Survey {
  /** The strongest kind of tag that the text may hold. `command` is any that plain SQL would not run as meant. */
  readonly tag: 'none' | 'bare' | 'command';
  /** About how many tokens the lexer would make of it. */
  readonly tokens: number;
}

const NAME_START = String.raw`a-zA-Z_\x80-\uffff`;
const DOLLAR_QUOTE = String.raw`\$(?:[${NAME_START}][\d${NAME_START}]*)?\$`;
/** A line comment, what opens a comment or a quote, a name, digits, or any other character but white space. */
const PIECE = new RegExp(
  String.raw`--[^\n\r]*|/\*|[eE]?'|${DOLLAR_QUOTE}|[${NAME_START}][\d$${NAME_START}]*|\d+|[^ \t-\r]`,
  'g',
);

/**
 * A rough pass in constant memory, for a text that the lexer cannot read, or would take long and
 * much memory to. It only ever rules a tag out: what runs as a tag is still for the lexer to say.
 */
export function survey(text: string, word: string, standardStrings: boolean): Survey {
  let tag: Survey['tag'] = 'none';
  /** A tag in a comment, which counts if the statement has yet to start or ends here. */
  let pending: Survey['tag'] = 'none';
  let started = false;
  let escapes = false;
  let tokens = 0;
  PIECE.lastIndex = 0;
  for (let found = PIECE.exec(text); found; found = PIECE.exec(text)) {
    const [piece] = found;
    const after = PIECE.lastIndex;
    tokens++;
    if (piece.startsWith('--')) continue;
    if (piece === '/*') {
      PIECE.lastIndex = commentEnd(text, after);
      pending = stronger(pending, commentTag(text.slice(found.index, PIECE.lastIndex), word));
      continue;
    }

    if (!started || piece === ';') tag = stronger(tag, !started && piece.toLowerCase() === word ? 'command' : pending);
    pending = 'none';
    started = piece !== ';';
    // A string that follows an E'' string continues it, and so has escapes too.
    escapes = piece.endsWith("'") && (escapes || piece.length === 2 || !standardStrings);
    if (piece.endsWith("'")) PIECE.lastIndex = stringEnd(text, after, escapes);
    else if (piece === '"' || (piece.length > 1 && piece.startsWith('$')))
      PIECE.lastIndex = fenceEnd(text, after, piece);
  }
  return { tag: stronger(tag, pending), tokens };
}

function stronger(a: Survey['tag'], b: Survey['tag']): Survey['tag'] {
  return a === 'command' || b === 'none' ? a : b;
}

function commentTag(comment: string, word: string): Survey['tag'] {
  const offset = commandOffset(comment, word);
  if (offset === undefined) return 'none';
  return comment[offset - 1] === ':' ? 'command' : 'bare';
}

function stringEnd(text: string, start: number, escapes: boolean): number {
  for (let at = start; at < text.length; at++) {
    if (text[at] === "'") return at + 1;
    if (escapes && text[at] === '\\') at++;
  }
  return text.length;
}

function fenceEnd(text: string, start: number, fence: string): number {
  const at = text.indexOf(fence, start);
  return at === -1 ? text.length : at + fence.length;
}

function commentEnd(text: string, start: number): number {
  let at = start;
  for (let depth = 1; depth > 0 && at < text.length; at++) {
    const step = text.startsWith('/*', at) ? 1 : text.startsWith('*/', at) ? -1 : 0;
    depth += step;
    at += Math.abs(step);
  }
  return at;
}
