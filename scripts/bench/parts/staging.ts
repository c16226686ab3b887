import type pg from 'pg';
import { peopleServer, selectPeople } from '../people.js';
import { heading, interleave, milliseconds, printCheck, printRatio, printSamples } from '../report.js';
import { connectTo, psql, type Rig, type Target } from '../rig.js';
import { countingTrips, longestWait } from '../waiting.js';

const EXPRESSION = 'upper(name) || age';

async function expressions(rig: Rig): Promise<void> {
  const direct = await peopleServer(rig);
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
  await printWait(proxy, stage(many));
  await Promise.all([many.end(), few.end()]);
  const trips = await countingTrips(rig, direct, async (count) => {
    await count(`META EDIT ${selectPeople(5)}`);
    return count(`META SET name = ${EXPRESSION}, seen = now() WHERE age > 1`);
  });
  printCheck('round trips for a few rows', trips, { atMost: 2 });
}

async function documents(rig: Rig): Promise<void> {
  const direct = await peopleServer(rig);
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
  await printWait(proxy, csv);
  await Promise.all([many.end(), few.end()]);
}

async function editing(proxy: Target, rows: number): Promise<pg.Client> {
  const client = await connectTo(proxy);
  await client.query(`META EDIT ${selectPeople(rows)}`);
  return client;
}

async function printWait(proxy: Target, work: () => Promise<unknown>): Promise<void> {
  printCheck("another connection's longest wait, ms", await longestWait(proxy, work), { atMost: 100 });
}

export const parts = { expressions, documents };
