import { once } from 'node:events';
import { type AddressInfo, connect, createServer } from 'node:net';
import type pg from 'pg';
import type { Field } from '../field.js';
import { createPeople } from '../people.js';
import { heading, interleave, milliseconds, printCheck, printRatio, printSamples } from '../report.js';
import { connectTo, psql, type Rig, type Target } from '../rig.js';

const EXPRESSION = 'upper(name) || age';
const select = (rows: number): string => `SELECT * FROM people WHERE id <= ${rows}`;

async function expressions(rig: Rig, { direct }: Field): Promise<void> {
  await createPeople(direct);
  const proxy = await rig.pgmeta(direct);
  heading('Staging an expression');
  const [many, few] = await Promise.all([editing(proxy, 100_000), editing(proxy, 10_000)]);
  const stage = (client: pg.Client) => async (): Promise<number> => {
    await client.query('META REVERT ALL');
    return milliseconds(() => client.query(`META SET ALL name = ${EXPRESSION}`));
  };
  const times = await interleave({
    'SELECT in psql, 100,000': () => milliseconds(() => psql(direct, `SELECT ${EXPRESSION} FROM people`)),
    'SET, 100,000 rows': stage(many),
    'SET, 10,000 rows': stage(few),
  });
  printSamples('ms', times);
  printRatio('SET / SELECT', times['SET, 100,000 rows'], times['SELECT in psql, 100,000'], { atMost: 3 });
  printRatio('100,000 / 10,000', times['SET, 100,000 rows'], times['SET, 10,000 rows'], { atMost: 12 });
  printCheck("another connection's longest wait, ms", await longestWait(proxy, stage(many)), { atMost: 100 });
  await Promise.all([many.end(), few.end()]);
  printCheck('round trips for a few rows', await roundTrips(rig, direct), { atMost: 2 });
}

async function documents(rig: Rig, { direct }: Field): Promise<void> {
  await createPeople(direct);
  const proxy = await rig.pgmeta(direct);
  heading('Loading a document of 10 columns, with one row in a hundred changed');
  const [many, few] = await Promise.all([editing(proxy, 100_000), editing(proxy, 10_000)]);
  const loading = async (client: pg.Client, format: string): Promise<() => Promise<number>> => {
    const { rows } = await client.query({ text: `META SHOW (format ${format})`, rowMode: 'array' });
    const document = Buffer.from(rows.join('\n').replace(/person (\d+00)\b/g, 'Person $1'));
    return () => milliseconds(() => client.query(`META LOAD (format ${format}) $1`, [document]));
  };
  const csv = await loading(many, 'csv');
  const times = await interleave({
    'JSON, 100,000 rows': await loading(many, 'json'),
    'CSV, 100,000 rows': csv,
    'CSV, 10,000 rows': await loading(few, 'csv'),
  });
  printSamples('ms', times);
  printRatio('CSV / JSON', times['CSV, 100,000 rows'], times['JSON, 100,000 rows'], { atMost: 1 });
  printRatio('100,000 / 10,000', times['CSV, 100,000 rows'], times['CSV, 10,000 rows'], { atMost: 12 });
  printCheck("another connection's longest wait, ms", await longestWait(proxy, csv), { atMost: 100 });
  await Promise.all([many.end(), few.end()]);
}

async function editing(proxy: Target, rows: number): Promise<pg.Client> {
  const client = await connectTo(proxy);
  await client.query(`META EDIT ${select(rows)}`);
  return client;
}

async function longestWait(proxy: Target, work: () => Promise<unknown>): Promise<number> {
  const bystander = await connectTo(proxy);
  let working = true;
  let longest = 0;
  const done = work().finally(() => {
    working = false;
  });
  while (working) longest = Math.max(longest, await milliseconds(() => bystander.query('SELECT 1')));
  await Promise.all([done, bystander.end()]);
  return longest;
}

const DELAY_MS = 200;

/** Counted by the time that they take through a relay that delays the server's replies. */
async function roundTrips(rig: Rig, server: Target): Promise<number> {
  const relay = createServer({ noDelay: true }, (near) => {
    const far = connect({ port: server.port, host: '127.0.0.1', noDelay: true });
    far.on('data', (data) => setTimeout(() => near.write(data), DELAY_MS)).on('error', () => {});
    near.on('error', () => {}).pipe(far);
  });
  await once(relay.listen(0, '127.0.0.1').unref(), 'listening');
  const proxy = await rig.pgmeta({ port: (relay.address() as AddressInfo).port });
  const client = await editing(proxy, 5);
  const time = await milliseconds(() => client.query(`META SET name = ${EXPRESSION}, seen = now() WHERE age > 1`));
  await client.end();
  await proxy.stop();
  relay.close();
  return Math.floor(time / DELAY_MS);
}

export const parts = { expressions, documents };
