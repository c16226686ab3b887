import type { Script, ScriptStatement } from '../../meta/analyser.js';
import { anywhereIn, type ByteTest, mentionsSetConfig } from '../../meta/sniff.js';
import { paced } from '../../sql/work.js';
import { readParse, readQuery } from '../../wire/client-messages.js';
import { FromClient } from '../../wire/codes.js';
import { PgError, SqlState } from '../../wire/error.js';
import { report } from '../../wire/reports.js';
import { withImpliedTag } from './implied.js';
import { prepare } from './prepare.js';
import type { Session } from './session.js';
import { runSeveral } from './several.js';
import { runAlone } from './simple.js';
import { subjectOf } from './subject.js';
import type { UserText } from './user-text.js';

/** From this size on, even the byte test takes too long to run with no pause. */
export const LONG_MESSAGE = 1024 * 1024;

/** Answers a Query or Parse that may hold a tag, or sends it on as it came. */
export async function answerText(session: Session, message: Buffer, text: UserText, test: ByteTest): Promise<void> {
  const { relay, backend, names, scripts } = session;
  const type = message[0] ?? 0;
  const forward = (): void => relay.request(message, names.forwarding(type, subjectOf(message)));
  if (message.length >= LONG_MESSAGE) {
    relay.state.setsQuietly ||= await paced(backend, anywhereIn(text.bytes, mentionsSetConfig));
    if (!(await paced(backend, anywhereIn(text.bytes, test)))) return forward();
  }

  const request = type === FromClient.parse ? readParse(message) : undefined;
  const script = await scripts.read(request?.text ?? readQuery(message), relay.state, backend);
  warnOfMisplaced(session, script, text);
  const { statements } = script;
  const [first] = statements;
  if (!first) return forward();
  if (statements.length === 1) {
    const plan = first.kind === 'untagged' ? await withImpliedTag(session, first) : first;
    if (plan.kind === 'untagged') return forward();
    return request ? prepare(session, request, plan, text, script.memory) : runAlone(session, plan, text);
  }
  if (statements.every(isUntagged) && (request || !(await needsProxy(session, statements)))) return forward();
  if (!request) return runSeveral(session, statements, text);
  throw new PgError(SqlState.syntaxError, 'cannot insert multiple commands into a prepared statement');
}

function isUntagged({ kind }: ScriptStatement): boolean {
  return kind === 'untagged';
}

/** In an aborted transaction there is no asking, but the string may begin by ending it. */
async function needsProxy(session: Session, statements: readonly ScriptStatement[]): Promise<boolean> {
  if (session.relay.state.aborted) return true;
  const asked = new Set<string>();
  for (const statement of statements) {
    const names = statement.kind === 'untagged' ? statement.implied?.names.join() : undefined;
    if (names === undefined || asked.has(names)) continue;
    asked.add(names);
    if (!isUntagged(await withImpliedTag(session, statement))) return true;
  }
  return false;
}

function warnOfMisplaced({ backend, analyser }: Session, { misplaced }: Script, text: UserText): void {
  if (misplaced === undefined) return;
  const message = `a comment that names a ${analyser.tag} command is ignored in the middle of a statement`;
  const hint = `Move it to the start or the end of the statement. Only /* ${analyser.tag.toLowerCase()} */ counts anywhere.`;
  const { encoding } = backend;
  const position = text.position(misplaced);
  backend.tell(report({ code: '01000', message, details: { hint } }, { severity: 'WARNING', encoding, position }));
}
