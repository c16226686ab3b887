import { peopleServer, selectPeople } from '../people.js';
import { heading, interleave, milliseconds, printCheck, printRatio, printSamples } from '../report.js';
import { connectTo, memoryKilobytes, psql, type Rig, type Target } from '../rig.js';
import { countingTrips, longestWait } from '../waiting.js';

/** It does nothing, but the edit cannot know that, and has to keep track of its rows. */
const TRIGGER = `
  CREATE FUNCTION pass() RETURNS trigger LANGUAGE plpgsql AS 'BEGIN RETURN NEW; END';
  CREATE TRIGGER pass BEFORE UPDATE ON people FOR EACH ROW EXECUTE FUNCTION pass()`;

async function editing(rig: Rig): Promise<void> {
  const direct = await peopleServer(rig);
  const proxy = await rig.pgmeta(direct);
  await opening(direct, proxy);
  heading('Applying changes');
  await applying(rig, direct, proxy);
  heading('The same, with a trigger on the table');
  await psql(direct, TRIGGER);
  await applying(rig, direct, proxy);
}

async function opening(direct: Target, proxy: Target): Promise<void> {
  heading('Opening an edit of 10 columns, in psql');
  const times = await interleave({
    'SELECT, 100,000 rows': () => milliseconds(() => psql(direct, selectPeople(100_000))),
    'EDIT, 100,000 rows': () => milliseconds(() => psql(proxy, `META EDIT ${selectPeople(100_000)}`)),
    'EDIT, 10,000 rows': () => milliseconds(() => psql(proxy, `META EDIT ${selectPeople(10_000)}`)),
  });
  printSamples('ms', times);
  printRatio('EDIT / SELECT', times['EDIT, 100,000 rows'], times['SELECT, 100,000 rows'], { atMost: 2 });
  printRatio('100,000 / 10,000', times['EDIT, 100,000 rows'], times['EDIT, 10,000 rows']);
  printCheck('peak MB over all rounds', memoryKilobytes(proxy, 'VmHWM') / 1000, { atMost: 400 });
}

async function applying(rig: Rig, direct: Target, proxy: Target): Promise<void> {
  const client = await connectTo(proxy);
  let visits = 0;
  const stage = async (rows: number): Promise<void> => {
    await client.query('VACUUM people');
    await client.query(`META EDIT ${selectPeople(rows)}`);
    await client.query(`META SET ALL visits = ${++visits}`);
  };
  const apply = (rows: number) => (): Promise<number> =>
    stage(rows).then(() => milliseconds(() => client.query('META APPLY')));
  const times = await interleave({
    async 'psql, 10,000 changes'(): Promise<number> {
      await stage(10_000);
      const { rows } = await client.query<{ statement: string }>('META DIFF');
      await client.query('META DISCARD');
      const file = rig.file('changes.sql', rows.map(({ statement }) => `${statement};`).join('\n'));
      return milliseconds(() => psql(direct, 'BEGIN', `\\i '${file.replaceAll("'", "''")}'`, 'COMMIT'));
    },
    'APPLY, 10,000 changes': apply(10_000),
    'APPLY, 1,000 changes': apply(1000),
  });
  await client.end();
  printSamples('ms', times);
  printRatio('APPLY / psql', times['APPLY, 10,000 changes'], times['psql, 10,000 changes'], { atMost: 1.5 });
  printRatio('10,000 / 1,000', times['APPLY, 10,000 changes'], times['APPLY, 1,000 changes']);
}

const STAMPED = `
  CREATE TABLE stamped (id serial PRIMARY KEY, note text, updated_at timestamptz);
  INSERT INTO stamped (note) SELECT n::text FROM generate_series(1, 20) n`;
const STAMP = `
  CREATE FUNCTION stamp() RETURNS trigger LANGUAGE plpgsql AS 'BEGIN NEW.updated_at := now(); RETURN NEW; END';
  CREATE TRIGGER stamp BEFORE UPDATE ON stamped FOR EACH ROW EXECUTE FUNCTION stamp()`;

async function trips(rig: Rig): Promise<void> {
  const direct = await rig.server(18);
  await psql(direct, STAMPED);
  heading('Round trips to the server, for a keyed table');
  await countingTrips(rig, direct, async (count) => {
    const apply = async (...commands: string[]): Promise<number> => {
      for (const command of commands) await count(`META ${command}`);
      return count('META APPLY');
    };
    printCheck('EDIT', await count('META EDIT SELECT * FROM stamped ORDER BY id'), { atMost: 4 });
    printCheck('APPLY', await apply("SET 1..3 note = 'a'", 'DELETE 4', "INSERT (note) VALUES ('b')"), { atMost: 4 });
    printCheck('REFRESH', await count('META REFRESH'), { atMost: 2 });
    await psql(direct, STAMP);
    printCheck('APPLY with an updated_at trigger', await apply("SET 1..3 note = 'c'"), { atMost: 7 });
  });
}

async function largest(rig: Rig): Promise<void> {
  const direct = await peopleServer(rig);
  const proxy = await rig.pgmeta(direct);
  heading('Changing, applying and undoing 100,000 rows');
  await psql(proxy, `META EDIT ${selectPeople(1)}`);
  const commands = [`EDIT ${selectPeople(100_000)}`, 'SET ALL visits = 1', 'APPLY', 'UNDO', 'APPLY'];
  const wait = await longestWait(proxy, () => psql(proxy, ...commands.map((command) => `META ${command}`)));
  printCheck("longest wait of another connection's query, ms", wait, { atMost: 100 });
  printCheck('peak MB', memoryKilobytes(proxy, 'VmHWM') / 1000, { atMost: 400 });
}

export const parts = { editing, 'edit-trips': trips, 'edit-largest': largest };
