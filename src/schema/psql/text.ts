import type { Backend, QueryResult, TextRow } from '../../sql/backend.js';
import { limitExceeded, sizeOfRow } from '../../sql/budget.js';
import { each, paced } from '../../sql/work.js';
import { printAligned } from './aligned.js';
import { type CommandLine, DESCRIBES_RELATIONS } from './command-line.js';
import { runLibrary, type Table } from './library.js';
import { lookAhead } from './look-ahead.js';
import { reportMessage } from './messages.js';

const ADVICE = 'Use a narrower pattern.';

/** Runs a command, and gives what psql would print, a line a row. */
export async function runAsText(backend: Backend, command: CommandLine): Promise<TextRow[]> {
  const known = DESCRIBES_RELATIONS.test(command.name) ? await lookAhead(backend, command) : undefined;
  const items: (Table | string)[] = [];
  // The library would number all lines of a definition with no pause.
  const isNumbered = /^s[fv].*\+/.test(command.name);
  await runLibrary(backend, isNumbered ? { ...command, name: command.name.slice(0, 2) } : command, {
    query: async (sql: string): Promise<QueryResult> => known?.get(sql) ?? backend.run({ sql }),
    output(item: Table | string): void {
      // The library goes on to change the options that its tables share.
      if (typeof item !== 'string') items.push({ ...item, opt: { ...item.opt } });
      else if (!reportMessage(backend, item)) items.push(item.replace(/\n$/, ''));
    },
  });

  const { limits, memory } = backend;
  const rows: TextRow[] = [];
  let bytes = 0;
  const print = (text: string): void => {
    bytes += text.length;
    if (bytes > limits.maxBytes) throw limitExceeded(limits, 'maxBytes', 'the description', ADVICE);
    for (const line of linesIn(text)) {
      memory.charge(sizeOfRow([line]), 'the description', ADVICE);
      rows.push([line]);
    }
  };
  for (const [index, item] of items.entries()) {
    if (typeof item !== 'string') await paced(backend, printAligned(item, print));
    else await paced(backend, each(isNumbered ? numbered(item, command) : linesIn(item), print));
    if (index % 16 === 15) await backend.breathe();
  }
  while (rows.at(-1)?.[0] === '') rows.pop();
  return rows;
}

function* linesIn(text: string): Generator<string> {
  let start = 0;
  for (let end = text.indexOf('\n'); end >= 0; start = end + 1, end = text.indexOf('\n', start)) {
    yield text.slice(start, end);
  }
  yield text.slice(start);
}

/** As psql does, it starts to count at a function's body. */
function* numbered(definition: string, { name }: CommandLine): Generator<string> {
  let number = 0;
  for (const line of linesIn(definition)) {
    if (number > 0 || name.startsWith('sv') || /^(AS|BEGIN|RETURN) /.test(line)) number++;
    yield `${String(number || '').padEnd(7)} ${line}`;
  }
}
