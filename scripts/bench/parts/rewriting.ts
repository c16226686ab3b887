import { heading, interleave, milliseconds, printCheck, printRatio, printSamples } from '../report.js';
import { connectTo, psql, type Rig } from '../rig.js';
import { longestWait } from '../waiting.js';

/** Each gives a statement with so many calls. Its text is new each time, as an application's would be. */
const SHAPES: Record<string, (calls: number) => string> = {
  'an INSERT with array_sort in each row': (calls) =>
    `/* meta */ INSERT INTO sink (a) VALUES ${list(calls, (n) => `(array_sort(ARRAY[${n},2]))`)}`,
  'an INSERT with uuidv7 in each row': (calls) =>
    `/* meta */ INSERT INTO sink (id, a) VALUES ${list(calls, (n) => `(uuidv7(), '{${n}}')`)}`,
  // EXPLAIN leaves the server out, whose own time grows with the square of the number of sub-selects.
  'META EXPLAIN of calls on columns and aggregates': (calls) =>
    `META EXPLAIN ${list(calls, (n) => `SELECT array_sort(array_agg(a[${n}])) FROM sink GROUP BY id`, ' UNION ALL ')}`,
};

function list(count: number, item: (n: number) => string, separator = ', '): string {
  const first = Math.floor(Math.random() * 1e6);
  return Array.from({ length: count }, (_, index) => item(first + index)).join(separator);
}

async function rewriting(rig: Rig): Promise<void> {
  const server = await rig.server(14);
  await psql(server, 'CREATE UNLOGGED TABLE sink (id uuid, a int[])');
  const proxy = await rig.pgmeta(server);
  const client = await connectTo(proxy);
  for (const [title, statement] of Object.entries(SHAPES)) {
    heading(`Rewriting ${title}, on PostgreSQL 14`);
    const time = (text: string): Promise<number> => milliseconds(() => client.query(text));
    const times = await interleave({
      '400 calls': () => time(statement(400)),
      '4,000 calls': () => time(statement(4000)),
    });
    printSamples('ms', times);
    printRatio('4,000 / 400', times['4,000 calls'], times['400 calls'], { atMost: 12 });
    const wait = await longestWait(proxy, () => time(statement(4000)));
    printCheck("another connection's longest wait, in ms", wait, { atMost: 100 });
  }
  await client.end();
}

export const parts = { rewriting };
