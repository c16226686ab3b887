import fc from 'fast-check';
import { B, C, copyData, copyDone, D, E, H, P, Q, S } from './wire.js';

// Random pipelines. Each message carries a label, so that a failure prints as a script that can be read.

/** These can fail once they have a portal. */
const FAILING_LATE = ['DEALLOCATE a', 'ROLLBACK TO s', 'FETCH p', 'EXECUTE a', 'PREPARE b AS SELECT 7'];
const TAGGED_FAILING_LATE = "/* meta */ SELECT format('%z')";

const UNTAGGED = [
  ...FAILING_LATE,
  'SELECT n FROM t ORDER BY n',
  'SELECT generate_series(1, 3)',
  'INSERT INTO t VALUES (1)',
  'SELECT 1/0',
  'SELECT nothing',
  'SELECT 1 /* a */ meta',
  'BEGIN',
  'COMMIT',
  'ROLLBACK',
  'SAVEPOINT s',
  'DEALLOCATE ALL',
  'CLOSE ALL',
  'SET quote_all_identifiers = on',
  'RESET ALL',
  "SELECT set_config('quote_all_identifiers', 'on', false)",
  "SELECT set_config('quote_all_identifiers', 'off', true)",
];
const TAGGED = [
  "/* meta */ SELECT format('%s!', 1)",
  "SELECT array_sort('{2,1}'::int[]), substr('abc', 2) /* meta */",
  "/* meta */ SELECT format('%I', 'a')",
  TAGGED_FAILING_LATE,
  '/* meta */ SELECT array_sort(array_agg(n)) FROM t',
  '/* meta */ INSERT INTO t SELECT unnest(array_reverse(ARRAY[2, 3]))',
  '/* meta */ SELECT array_sort(nothing)',
];
const WITH_PARAMETER = ["/* meta */ SELECT format($1, 'x')", '/* meta */ SELECT to_regtypemod($1)', 'SELECT $1::text'];
const VALUES = ['%s', '%z', 'varchar(3)', 'pg_class', null];

const builders = { Q, P, B, D, E, C, S: () => S, H: () => H, d: copyData, c: () => copyDone };
type Message = {
  [Name in keyof typeof builders]: [Name, ...Parameters<(typeof builders)[Name]>];
}[keyof typeof builders];

export function encode([name, ...args]: Message): Buffer {
  return (builders[name] as (...all: unknown[]) => Buffer)(...args);
}

const oneOf = fc.constantFrom;
const text = fc.oneof(oneOf(...UNTAGGED), oneOf(...TAGGED));
const statement = oneOf('', '', 'a', 'b');
const portal = oneOf('', '', 'p');
const call = fc.oneof(
  { weight: 3, arbitrary: text.map((sql) => ({ sql, values: [] as (string | null)[] })) },
  { weight: 1, arbitrary: fc.record({ sql: oneOf(...WITH_PARAMETER), values: fc.tuple(oneOf(...VALUES)) }) },
);

function simpleQuery(statements: string[]): Message[] {
  // A Query in an unfinished batch commits or not by the server's version, so a Sync comes first.
  const messages: Message[] = [['S'], ['Q', statements.join('; ')]];
  // An Execute of the portal that a failed Query leaves behind can crash PostgreSQL 18.7 itself.
  const leavesPortal = statements.some((sql) => sql === TAGGED_FAILING_LATE || FAILING_LATE.includes(sql));
  return leavesPortal ? [...messages, ['C', 'P', '']] : messages;
}

const group = fc.oneof(
  {
    weight: 6,
    arbitrary: fc
      .tuple(call, statement, portal, oneOf(0, 1), oneOf(0, 0, 1, 2))
      .map(([{ sql, values }, statement, portal, format, limit]): Message[] => [
        ['P', sql, statement],
        ['B', { statement, portal, values, results: [format] }],
        ['D', 'P', portal],
        ['E', portal, limit],
      ]),
  },
  { weight: 6, arbitrary: fc.constant<Message[]>([['S']]) },
  { weight: 3, arbitrary: fc.array(text, { minLength: 1, maxLength: 3 }).map(simpleQuery) },
  { weight: 1, arbitrary: fc.constant<Message[]>([['H']]) },
  { weight: 2, arbitrary: fc.tuple(call, statement).map(([{ sql }, name]): Message[] => [['P', sql, name]]) },
  {
    weight: 3,
    arbitrary: fc
      .tuple(call, statement, portal)
      .map(([{ values }, statement, portal]): Message[] => [['B', { statement, portal, values }]]),
  },
  { weight: 3, arbitrary: fc.tuple(portal, oneOf(0, 1)).map((args): Message[] => [['E', ...args]]) },
  { weight: 1, arbitrary: fc.tuple(oneOf('D', 'C'), statement).map(([type, name]): Message[] => [[type, 'S', name]]) },
  { weight: 1, arbitrary: fc.tuple(oneOf('D', 'C'), portal).map(([type, name]): Message[] => [[type, 'P', name]]) },
  {
    weight: 1,
    arbitrary: oneOf('4\n', 'x\n').map((data): Message[] => [
      ['P', 'COPY t FROM STDIN'],
      ['B'],
      ['E'],
      ['S'],
      ['d', data],
      ['c'],
      ['S'],
    ]),
  },
);

export const pipeline = fc
  .array(group, { minLength: 1, maxLength: 25, size: 'max' })
  .map((groups): Message[] => [
    ['Q', 'CREATE TEMP TABLE t (n int)'],
    ...groups.flat(),
    ['S'],
    ['Q', 'COMMIT'],
    ['Q', 'SELECT n FROM t ORDER BY n'],
    ['Q', 'SELECT name FROM pg_prepared_statements ORDER BY name'],
  ]);
