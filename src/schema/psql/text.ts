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
  await runLibrary(backend, command, {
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
    for (const line of text.split('\n')) {
      memory.charge(sizeOfRow([line]), 'the description', ADVICE);
      rows.push([line]);
    }
  };
  for (const [index, item] of items.entries()) {
    await paced(backend, typeof item === 'string' ? each(item.split('\n'), print) : printAligned(item, print));
    if (index % 16 === 15) await backend.breathe();
  }
  while (rows.at(-1)?.[0] === '') rows.pop();
  return rows;
}
