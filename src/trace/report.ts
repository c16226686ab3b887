import type { Backend } from '../sql/backend.js';
import { paced, type Work } from '../sql/work.js';
import { printParameters } from './parameters.js';
import { maskPasswords } from './passwords.js';
import { shapeOf } from './shape.js';
import { decodeExcerpt, MAX_TEXT_BYTES, MAX_VALUE_BYTES, sizeOfStatement, type TracedStatement } from './statement.js';
import { MAX_STATEMENTS, type Trace } from './trace.js';

type Row = (string | null)[];

/** `n`, `connection`, `started`, `ms`, `rows`, `sqlstate`, `statement` and `parameters`. */
export async function listStatements(backend: Backend, trace: Trace): Promise<Row[]> {
  const statements = take(backend, trace);
  const first = trace.dropped + 1;
  const epoch = Date.now() - performance.now();
  const parameters = await printParameters(backend, statements);
  const rows: Row[] = [];
  const list = (statement: TracedStatement, index: number): unknown =>
    rows.push([
      String(first + index),
      String(statement.connection),
      new Date(epoch + statement.started).toISOString().replace('T', ' ').replace('Z', '+00'),
      statement.ms?.toFixed(3) ?? null,
      statement.rows?.toString() ?? null,
      statement.sqlstate ?? null,
      textOf(statement),
      parameters[index] ?? null,
    ]);
  await paced(backend, oneByOne(statements, list));
  return rows;
}

/** `calls`, `ms`, `rows`, `errors` and `statement`, most calls first. */
export async function groupStatements(backend: Backend, trace: Trace): Promise<Row[]> {
  const groups = new Map<string, { calls: number; ms: number; rows: number; errors: number; text: string }>();
  const count = (statement: TracedStatement): void => {
    const { key, text } = shapeOf(textOf(statement), statement.standardStrings);
    const group = groups.get(key) ?? { calls: 0, ms: 0, rows: 0, errors: 0, text };
    groups.set(key, group);
    group.calls++;
    group.ms += statement.ms ?? 0;
    group.rows += statement.rows ?? 0;
    group.errors += statement.sqlstate ? 1 : 0;
  };
  await paced(backend, oneByOne(take(backend, trace), count));
  return [...groups.values()]
    .sort((a, b) => b.calls - a.calls || b.ms - a.ms)
    .map(({ calls, ms, rows, errors, text }) => [String(calls), ms.toFixed(3), String(rows), String(errors), text]);
}

/** Reading the tokens of one long statement takes milliseconds. */
function* oneByOne(
  statements: readonly TracedStatement[],
  visit: (statement: TracedStatement, index: number) => void,
): Work<void> {
  for (const [index, statement] of statements.entries()) {
    visit(statement, index);
    yield;
  }
}

/** The statements to report, after a word on what is missing from them. */
function take(backend: Backend, trace: Trace): TracedStatement[] {
  const statements = trace.statements();
  backend.memory.charge(2 * statements.reduce((sum, one) => sum + sizeOfStatement(one), 0), 'the trace');
  if (trace.dropped > 0) {
    backend.notice(
      `the trace has dropped its oldest ${trace.dropped === 1 ? 'statement' : `${trace.dropped} statements`}`,
      {
        detail: `It keeps the last ${MAX_STATEMENTS}, or as many as fit in a quarter of maxMemory (--max-memory).`,
      },
    );
  }
  const isCut = ({ text, parameters }: TracedStatement): boolean =>
    Boolean(text?.cut || parameters?.cut || parameters?.values.some((value) => value?.cut));
  if (statements.some(isCut)) {
    backend.notice('long texts and values are cut, and end in "..."', {
      detail: `The trace keeps ${MAX_TEXT_BYTES} bytes of a statement, and ${MAX_VALUE_BYTES} of a value.`,
    });
  }
  return statements;
}

function textOf({ text, encoding, standardStrings }: TracedStatement): string {
  if (!text) return '-- a prepared statement whose text the trace has not seen';
  return maskPasswords(decodeExcerpt(text, encoding), standardStrings) + (text.cut ? '...' : '');
}
