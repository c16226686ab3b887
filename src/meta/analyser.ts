import { type Limits, limitExceeded } from '../sql/budget.js';
import { lex } from '../sql/lexer.js';
import { ALLOWANCE, BYTES_PER_TOKEN, chargeStatement, TREE_BYTES_PER_TOKEN, type Workspace } from '../sql/paced.js';
import type { Node } from '../sql/parser.js';
import { type Replacement, Sql } from '../sql/text.js';
import { finish, paced } from '../sql/work.js';
import type { Encoding } from '../wire/encoding.js';
import { PgError, SqlState } from '../wire/error.js';
import { missingCalls, SUPPLIED } from './calls.js';
import { decodeText } from './decode.js';
import { callsMissing, planStatement, treeOf } from './grammar.js';
import { ESCAPED_NAME, type Outline, outlineStatements } from './outline.js';
import { FunctionQuery, type Plan } from './plan.js';
import { type ByteTest, tagTest } from './sniff.js';
import { type Piece, pieceOf, terminated } from './tags.js';

/** A statement with no tag, in a query string that the proxy has a part in. */
export interface Untagged {
  readonly kind: 'untagged';
  readonly source: Sql;
  /** Undefined if the proxy's parser cannot read it. */
  readonly tree: Node | undefined;
  /** Under `functions: always`: how it runs, unless the user has a function of one of these names. */
  readonly implied?: { readonly plan: FunctionQuery; readonly names: readonly string[] };
}

export type ScriptStatement = Plan | Untagged;

/** What a query string turns out to be. */
export interface Script {
  /** Empty if the server is to get the string as it came. */
  readonly statements: readonly ScriptStatement[];
  /** Where the first comment stands that names a command in vain. */
  readonly misplaced: number | undefined;
  /** About what the statements hold, once all that they need is parsed. */
  readonly memory: number;
  /** The proxy has left an untagged text to the server for want of memory. */
  readonly gaveUp?: boolean;
}

/** The settings that decide how a connection's text is read. */
export interface Dialect {
  readonly encoding: Encoding;
  readonly standardStrings: boolean;
}

export interface AnalyserSettings extends Limits {
  readonly tag: string;
  readonly functions: 'tagged' | 'always';
}

/** What has been seen of a query string so far. */
interface Findings {
  readonly outlines: Outline[];
  tagged: boolean;
  callsMissing: boolean;
  misplaced: number | undefined;
}

/** An outline, a piece and a plan. */
const BYTES_PER_STATEMENT = 1024;
const BYTES_PER_ESCAPE_STRING = 512;
const UNTOUCHED: Script = { statements: [], misplaced: undefined, memory: 0 };
/** The statements of a shorter string are read with no pause between them. */
const PAUSED_FROM = 8 * 1024;

/** Turns a query string that may hold a tag into plans. */
export class Analyser {
  /** In upper case, as messages show it. */
  readonly tag: string;
  private readonly settings: AnalyserSettings;
  private readonly word: string;

  constructor(settings: AnalyserSettings) {
    this.settings = settings;
    this.tag = settings.tag.toUpperCase();
    this.word = settings.tag.toLowerCase();
  }

  /** The test that a text must pass to be worth `analyse`. */
  byteTest(server: Pick<Workspace, 'serverVersion'>): ByteTest {
    return tagTest(this.word, this.settings.functions === 'always' ? SUPPLIED : [], server);
  }

  /** Whether the first bytes of a text are enough to show a tag. */
  opensWithTag(head: Buffer, { encoding, standardStrings }: Dialect): boolean {
    let tagged = false;
    const found = (outline: Outline): void => {
      tagged ||= outline.isTagged;
    };
    // The last word may go on, and the last comment may not be the last.
    finish(outlineStatements(`${encoding.decodeLoosely(head)}x`, this.word, standardStrings, { found }));
    return tagged;
  }

  /** The error for a tagged message of this size that the proxy could not take in. */
  tooLong(size: number): PgError {
    return limitExceeded(
      this.settings,
      size > this.settings.maxBytes ? 'maxBytes' : 'maxMemory',
      'the tagged statement',
    );
  }

  async analyse(bytes: Buffer, dialect: Dialect, workspace: Workspace): Promise<Script> {
    const findings: Findings = { outlines: [], tagged: false, callsMissing: false, misplaced: undefined };
    try {
      return await this.read(bytes, dialect, workspace, findings);
    } catch (error) {
      if (!(error instanceof PgError) || error.code === SqlState.queryCanceled) throw error;
      if (!findings.tagged && !this.opensWithTag(bytes.subarray(0, PAUSED_FROM), dialect)) {
        // What has no tag gets through, whatever the proxy makes of it.
        return { ...UNTOUCHED, misplaced: findings.misplaced, gaveUp: error.code === SqlState.outOfMemory };
      }
      throw bytes.length > this.settings.maxBytes ? this.tooLong(bytes.length) : error;
    }
  }

  private async read(bytes: Buffer, dialect: Dialect, workspace: Workspace, findings: Findings): Promise<Script> {
    const { memory } = workspace;
    const { text, error } = await paced(workspace, decodeText(bytes, dialect.encoding, memory));
    await this.outline(text, dialect.standardStrings, workspace, findings);
    const { tagged, callsMissing, misplaced } = findings;
    if (!tagged && !callsMissing) return { ...UNTOUCHED, misplaced };
    if (bytes.length > this.settings.maxBytes) throw this.tooLong(bytes.length);
    if (error) throw error;

    let source = Sql.fromUser(text);
    if (!dialect.standardStrings && text.includes('\\')) {
      source = await markEscapeStrings(source, workspace);
      findings.outlines.length = 0;
      await this.outline(source.text, true, workspace, findings);
    }
    const { outlines } = findings;
    const statements: ScriptStatement[] = [];
    let held = text.length * 2;
    for (const outline of outlines) {
      if (text.length > PAUSED_FROM) await workspace.breathe();
      statements.push(await this.plan(pieceOf(source, outline), outlines.length > 1, workspace));
      held += BYTES_PER_STATEMENT + sizeOnceParsed(outline);
    }
    // The proxy steps in unasked only where it has understood all.
    const implied =
      statements.some(hasImpliedTag) && statements.every((statement) => 'tree' in statement && statement.tree);
    return tagged || implied
      ? { statements, misplaced, memory: Math.max(held, memory.held) }
      : { ...UNTOUCHED, misplaced };
  }

  /** Goes on to the end of a text with no tag, even if there is no room to remember its statements. */
  private async outline(
    text: string,
    standardStrings: boolean,
    workspace: Workspace,
    findings: Findings,
  ): Promise<void> {
    const { memory } = workspace;
    const always = this.settings.functions === 'always';
    let needed = 0;
    const progress = (outline: Outline): void => {
      findings.tagged ||= outline.isTagged;
      const bytes = needed + (outline.isTagged && outline.calls.length > 0 ? outline.tokens * TREE_BYTES_PER_TOKEN : 0);
      if (findings.tagged && bytes > ALLOWANCE && !memory.fits(bytes)) chargeStatement(memory, bytes);
    };
    const found = (outline: Outline): void => {
      findings.callsMissing ||= always && mayCallMissing(outline, workspace);
      findings.misplaced ??= outline.misplaced?.start;
      if (needed === 0 && (memory.held < ALLOWANCE || memory.fits(BYTES_PER_STATEMENT))) {
        memory.record(memory.held + BYTES_PER_STATEMENT);
        findings.outlines.push(outline);
      } else {
        needed += BYTES_PER_STATEMENT;
      }
      progress(outline);
    };
    await paced(workspace, outlineStatements(text, this.word, standardStrings, { found, progress }));
    if (needed > 0) throw limitExceeded(this.settings, 'maxMemory', 'the query string', 'Send it in parts.');
  }

  /** Among several statements, each needs its tree, which says what it does to the transaction. */
  private async plan(piece: Piece, oneOfSeveral: boolean, workspace: Workspace): Promise<ScriptStatement> {
    if (piece.spelling === 'command' || (piece.spelling === 'plain' && !oneOfSeveral)) {
      return planStatement(piece, this.tag, workspace);
    }
    const tree = await treeOf(piece, workspace);
    if (piece.spelling === 'plain') return new FunctionQuery(piece, tree);
    const untagged: Untagged = { kind: 'untagged', source: terminated(piece.source, piece.terminator), tree };
    if (!tree || this.settings.functions !== 'always' || !mayCallMissing(piece.outline, workspace)) return untagged;
    const names = await paced(workspace, missingCalls(tree, workspace.serverVersion));
    return names.length > 0 ? { ...untagged, implied: { plan: new FunctionQuery(piece, tree), names } } : untagged;
  }
}

function mayCallMissing(outline: Outline, workspace: Workspace): boolean {
  return outline.calls.includes(ESCAPED_NAME) || callsMissing({ outline }, workspace);
}

function hasImpliedTag(statement: ScriptStatement): boolean {
  return statement.kind === 'untagged' && statement.implied !== undefined;
}

function sizeOnceParsed({ hasCommand, calls, tokens }: Outline): number {
  return hasCommand || calls.length > 0 ? tokens * (BYTES_PER_TOKEN + TREE_BYTES_PER_TOKEN) : 0;
}

/** With standard_conforming_strings off, '\n' means E'\n'. Spelling that out lets the parser read it right. */
async function markEscapeStrings(source: Sql, workspace: Workspace): Promise<Sql> {
  const { text } = source;
  const marks: Replacement[] = [];
  const visit = (_kind: unknown, start: number, end: number): void => {
    if (text[start] !== "'" || !text.slice(start, end).includes('\\')) return;
    chargeStatement(workspace.memory, BYTES_PER_ESCAPE_STRING);
    marks.push({ start, end: start, text: ' E' });
  };
  await paced(workspace, lex(text, visit, false));
  chargeStatement(workspace.memory, text.length);
  return source.splice(marks);
}
