import pg from 'pg';
import postgres from 'postgres';
import { describe, expect, it, onTestFinished, type TestContext } from 'vitest';
import { type Address, urlOf, useDatabase, VERSIONS } from '../support/database.js';
import { runJava, runPython } from './support.js';

type Statement = [text: string, values: (string | number)[]];

/** Each statement comes eight times, since drivers move to named statements and binary formats after five. */
const WORK = [1, 2, 3, 4, 5, 6, 7, 8].flatMap((turn): [Statement, string][] => [
  [['SELECT $1::int + 1', [turn]], `${turn + 1}`],
  [["META SELECT format('%s|%I', $1::text, 'A b')", [`v${turn}`]], `v${turn}|"A b"`],
  [['/* meta */ SELECT array_sort(ARRAY[9, $1::int, 0])', [turn]], `0,${turn},9`],
  [['META SELECT * FROM parse_type($1)', [`varchar(${turn})`]], `1043,${turn + 4}`],
  [['SELECT array_sort(numbers) FROM notes WHERE id = $1 /* meta */', [1]], '1,2,3'],
  [['META EDIT SELECT body FROM notes WHERE id <= $1 ORDER BY id', [2]], `1,a,2,v${turn - 1}`],
  [['META SET 2 body = $1', [`v${turn}`]], ''],
  [['META SHOW', []], `1,a,2,v${turn}`],
  [['META APPLY', []], '2,update,UPDATE'],
]);

/** Runs statements on one connection, and gives each one's values with commas between them. */
type Driver = (address: Address, statements: Statement[], context: TestContext) => Promise<string[]>;

async function inTurn(statements: Statement[], query: (statement: Statement, index: number) => Promise<unknown[]>) {
  const results: string[] = [];
  for (const [index, statement] of statements.entries()) results.push(String(await query(statement, index)));
  return results;
}

const python =
  (module: string): Driver =>
  async (address, statements, context) =>
    (await runPython(context, 'python_clients.py', module, urlOf(address), JSON.stringify(statements))).map(String);

const nodePostgres =
  (named: boolean): Driver =>
  async (address, statements) => {
    const client = new pg.Client(address);
    await client.connect();
    onTestFinished(() => client.end());
    return inTurn(statements, async ([text, values], index) => {
      const name = named ? `s${index % (WORK.length / 8)}` : undefined;
      return (await client.query({ name, text, values, rowMode: 'array' })).rows;
    });
  };

const DRIVERS: Record<string, Driver> = {
  'node-postgres': nodePostgres(false),
  'node-postgres with named statements': nodePostgres(true),
  async 'postgres.js'(address, statements) {
    const sql = postgres(urlOf(address), { max: 1, onnotice: () => {} });
    onTestFinished(() => sql.end());
    return inTurn(statements, async ([text, values]) => [
      ...(await sql.unsafe(text, values, { prepare: true }).values()),
    ]);
  },
  psycopg: python('psycopg'),
  asyncpg: python('asyncpg'),
  JDBC: (address, statements, context) =>
    runJava(context, 'Jdbc.java', address, statements.map((statement) => statement.flat().join('\t')).join('\n')),
};

describe.each(VERSIONS)('on PostgreSQL %i, tagged and untagged statements work from', (version) => {
  const database = useDatabase(version, { setup: 'CREATE TABLE notes (id int PRIMARY KEY, body text, numbers int[])' });

  it.for(Object.keys(DRIVERS))('%s', async (name, context) => {
    const admin = await database.connectDirect();
    await admin.query("TRUNCATE notes; INSERT INTO notes VALUES (1, 'a', '{3,1,2}'), (2, 'v0', NULL)");
    const results = await DRIVERS[name](
      database.proxied,
      WORK.map(([statement]) => statement),
      context,
    );
    expect(results.map((result) => result.replace(/(?<=UPDATE).*/, ''))).toEqual(WORK.map(([, expected]) => expected));
    expect(await admin.rows('SELECT body FROM notes ORDER BY id')).toEqual([['a'], ['v8']]);
  });
});
