import type pg from 'pg';
import { openInGrid } from './grid-link.js';

/** The client's side of one input, which can open as many connections as it likes. */
export interface Attempt {
  connect(): Promise<pg.Client>;
  /** Runs the step that is timed, and notes its SQLSTATE or HTTP status. */
  timed(step: () => Promise<string>): Promise<void>;
}

export type Input = (attempt: Attempt) => Promise<void>;

const MB = 1_000_000;
const repeated = (count: number, item: string): string => `${`${item},`.repeat(count - 1)}${item}`;

export const LIMIT_TABLES = `
  CREATE TABLE notes AS SELECT id, 'note ' || id AS note FROM generate_series(1, 100000) id;
  ALTER TABLE notes ADD PRIMARY KEY (id);
  CREATE TABLE sorted (tags int[])`;

function outcome(client: pg.Client, text: string): Promise<string> {
  return client.query(text).then(
    () => 'done',
    (error: pg.DatabaseError) => error.code ?? 'lost',
  );
}

/** One statement, after others that prepare for it. */
function statement(text: () => string, ...before: readonly string[]): Input {
  return async ({ connect, timed }) => {
    const client = await connect();
    for (const step of before) await client.query(step);
    const sql = text();
    await timed(() => outcome(client, sql));
  };
}

/** The same statement on several connections at once, which all stay open. */
function together(count: number, text: () => string): Input {
  return async ({ connect, timed }) => {
    const clients = await Promise.all(Array.from({ length: count }, connect));
    const sql = text();
    await timed(async () => [...new Set(await Promise.all(clients.map((client) => outcome(client, sql))))].join('/'));
  };
}

function post(body: () => string): Input {
  return async ({ connect, timed }) => {
    const grid = await openInGrid(await connect(), FEW);
    const request = { method: 'POST', headers: { 'content-type': 'application/json' }, body: body() };
    await timed(async () => {
      const response = await fetch(`${grid}/change`, request).catch(() => undefined);
      return /"code":"(\w{5})"/.exec((await response?.text()) ?? '')?.[1] ?? `HTTP ${response?.status ?? 'lost'}`;
    });
  };
}

const FEW = 'SELECT * FROM notes WHERE id <= 3';
const EDIT_FEW = `META EDIT ${FEW}`;
const EDIT_ALL = 'META EDIT TABLE notes';

function insertOfCalls(rows: number): string {
  return `/* meta */ INSERT INTO sorted VALUES ${repeated(rows, '(array_sort(ARRAY[1,2]))')}`;
}

export const LIMIT_INPUTS: Readonly<Record<string, Input>> = {
  '20 values of 250 MB': statement(
    () => `META SELECT array_sort(ARRAY[${repeated(20, "format('%250000000s','a')")}] COLLATE "C")`,
  ),
  'grid: a million bad rows': post(() => `{"kind":"delete","rows":[${repeated(MB, '0')}]}`),
  'grid: a million new rows': post(() => `{"kind":"stage","cells":[],"newRows":[${repeated(MB, '[true,"a"]')}]}`),
  'three edits of 200 MB': together(3, () => "META EDIT SELECT id, repeat('x', 10000) FROM notes WHERE id <= 20000"),
  '40,000 × 1,600 NULLs': statement(
    () => `META EDIT SELECT id, ${repeated(1599, 'NULL::int')} FROM notes WHERE id <= 40000`,
  ),
  'LOAD of three million {}': statement(() => `META LOAD '[${repeated(3 * MB, '{}')}]'`, EDIT_FEW),
  'SET of 1,000 ranges': statement(() => `META SET ${repeated(1000, '1..100000')} note = 'a'`, EDIT_ALL),
  'SET ALL of 100 kB': statement(() => `META SET ALL note = '${'x'.repeat(100_000)}'`, EDIT_ALL),
  'INSERT of 4,000 calls': statement(() => insertOfCalls(4000)),
  'a 100 MB literal': statement(() => `/* meta */ SELECT length('${'x'.repeat(100 * MB)}')`),
  'a 100 MB literal in a call': statement(
    () => `META SELECT cardinality(array_reverse(ARRAY['${'x'.repeat(100 * MB)}']))`,
  ),
  'a 20 MB literal in a call': statement(
    () => `META SELECT cardinality(array_reverse(ARRAY['${'x'.repeat(20 * MB)}']))`,
  ),
  'an ARRAY of a million': statement(() => `META SELECT cardinality(array_reverse(ARRAY[${repeated(MB, '1')}]))`),
  'an ARRAY of 100,000': statement(() => `META SELECT cardinality(array_reverse(ARRAY[${repeated(MB / 10, '1')}]))`),
  'an error of 100 MB': statement(() => 'META EDIT SELECT id, repeat(note, 15000000)::int FROM notes WHERE id = 1'),
  'untagged, 8 × 50 MB': together(8, () => `SELECT length('; meta ${'x'.repeat(50 * MB)}')`),
};
