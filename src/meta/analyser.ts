import { type Limits, limitExceeded } from '../sql/budget.js';
import { lexicalError } from '../sql/cursor.js';
import { type Node, parse, type Token, tokenize } from '../sql/parser.js';
import { Sql } from '../sql/text.js';
import { onlyReads } from '../sql/tree.js';
import type { Encoding } from '../wire/encoding.js';
import { PgError, SqlState } from '../wire/error.js';
import { planStatement } from './grammar.js';
import { FunctionQuery, type Plan } from './plan.js';
import { TagSniffer } from './sniff.js';
import { survey } from './survey.js';
import { findTags, type Piece } from './tags.js';

/** An untagged statement that shares its query string with a tagged one. */
export interface Untagged {
  readonly kind: 'untagged';
  readonly source: Sql;
  readonly tree: Node | undefined;
}

/** The statements of one query string, at least one of them tagged. */
export type Script = readonly (Plan | Untagged)[];

/** The settings that decide how a connection's text is read. */
export interface Dialect {
  readonly encoding: Encoding;
  readonly standardStrings: boolean;
}

/** From this size on, the lexer is slow enough for a second cheap test to pay. */
const LONG_TEXT = 8 * 1024;
/** Each token takes some hundred bytes in the lexer and the parser, so many more could exhaust the process's memory. */
const MAX_TOKENS = 2_500_000;

/** Turns a query string that may hold a tag into plans. The parser must be loaded. */
export class Analyser {
  readonly sniffer: TagSniffer;
  /** In upper case, as messages show it. */
  readonly tag: string;
  private readonly limits: Limits;
  private readonly bareTag: RegExp;
  private readonly word: string;

  constructor(word: string, limits: Limits) {
    this.sniffer = new TagSniffer(word);
    this.tag = word.toUpperCase();
    this.limits = limits;
    this.word = word.toLowerCase();
    this.bareTag = new RegExp(String.raw`^(${word}(?= select\b)|/\* ?${word} ?\*/)`, 'i');
  }

  /** The error for a tagged statement that is too long. */
  tooLong(): Error {
    return limitExceeded(this.limits, 'maxBytes', 'the tagged statement');
  }

  /** An empty script means that the text has no tag after all. */
  analyse(bytes: Buffer, dialect: Dialect): Script {
    const opensWithTag = this.sniffer.opens(bytes, 0, bytes.length);
    if (opensWithTag && bytes.length > this.limits.maxBytes) throw this.tooLong();
    if (bytes.length > LONG_TEXT) {
      const { tag, tokens } = survey(dialect.encoding.decodeLoosely(bytes), this.word, dialect.standardStrings);
      if (tag === 'none') return [];
      if (tokens > MAX_TOKENS) throw tooManyTokens();
    }
    const lone = opensWithTag && dialect.standardStrings ? this.loneQuery(bytes, dialect.encoding) : undefined;
    if (lone) return [lone];

    const pieces = this.split(Sql.fromUser(dialect.encoding.decodeLoosely(bytes)), dialect.standardStrings);
    if (pieces.every(({ spelling }) => spelling === 'untagged')) return [];

    if (bytes.length > this.limits.maxBytes) throw this.tooLong();
    // Only now is a bad byte the proxy's business.
    dialect.encoding.decode(bytes);
    return pieces.map((piece) => {
      const { spelling, source } = piece;
      if (spelling === 'untagged') return { kind: 'untagged', source, tree: parse(source)[0] };
      const plan = planStatement(piece, this.tag);
      // A syntax error anywhere in a string keeps all of it from running.
      if (pieces.length > 1 && plan.kind === 'query' && !plan.tree) parse(source);
      return plan;
    });
  }

  /**
   * The commonest case is a tag with no command, and then one query. The parser alone can confirm
   * that, in a third of the time that it takes with a pass of the lexer before it.
   */
  private loneQuery(bytes: Buffer, encoding: Encoding): FunctionQuery | undefined {
    const { sniffer } = this;
    if (sniffer.find(bytes, 0, bytes.length, sniffer.find(bytes, 0, bytes.length) + 1) !== -1) return undefined;
    const text = encoding.decode(bytes);
    const start = this.bareTag.exec(text)?.[0].length;
    const end = text.includes(';') ? text.indexOf(';') : text.length;
    if (start === undefined || !/^;?[ \t-\r]*$/.test(text.slice(end))) return undefined;
    const source = Sql.fromUser(text).slice(start, end);
    try {
      const [tree] = parse(source);
      return tree && onlyReads(tree) ? new FunctionQuery(source, tree) : undefined;
    } catch {
      return undefined;
    }
  }

  private split(source: Sql, standardStrings: boolean): Piece[] {
    const tokens = tokenize(source.text, standardStrings);
    if (!tokens) {
      // The server reports what the lexer cannot read, unless it would stumble over the tag, or overlook a command.
      if (survey(source.text, this.word, standardStrings).tag === 'command') throw lexicalError(source);
      return [];
    }
    const escaped = standardStrings ? source : markEscapeStrings(source, tokens);
    return escaped === source ? findTags(source, tokens, this.word) : this.split(escaped, true);
  }
}

function tooManyTokens(): PgError {
  return new PgError(SqlState.programLimitExceeded, `a query string with a tag can have at most ${MAX_TOKENS} tokens`, {
    hint: 'Send it in parts, or pass the values as one array or parameter.',
  });
}

/** With standard_conforming_strings off, '\n' means E'\n'. Spelling that out lets the parser read it right. */
function markEscapeStrings(source: Sql, tokens: readonly Token[]): Sql {
  const strings = tokens.filter(({ text }) => text.startsWith("'") && text.includes('\\'));
  return source.splice(strings.map(({ start }) => ({ start, end: start, text: ' E' })));
}
