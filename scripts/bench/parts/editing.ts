import type { Field } from '../field.js';
import { createPeople } from '../people.js';
import { heading, interleave, milliseconds, printCheck, printRatio, printSamples } from '../report.js';
import { connectTo, memoryKilobytes, psql, type Rig, type Target } from '../rig.js';

const select = (rows: number): string => `SELECT * FROM people WHERE id <= ${rows}`;

/** It does nothing, but the edit cannot know that, and has to keep track of its rows. */
const TRIGGER = `
  CREATE FUNCTION pass() RETURNS trigger LANGUAGE plpgsql AS 'BEGIN RETURN NEW; END';
  CREATE TRIGGER pass BEFORE UPDATE ON people FOR EACH ROW EXECUTE FUNCTION pass()`;

async function editing(rig: Rig, { direct }: Field): Promise<void> {
  await createPeople(direct);
  const proxy = await rig.pgmeta(direct);
  await opening(direct, proxy);
  heading('Applying changes');
  await applying(rig, direct, proxy);
  heading('The same, with a trigger on the table');
  await psql(direct, TRIGGER);
  await applying(rig, direct, proxy);
  await psql(direct, 'DROP FUNCTION pass CASCADE');
}

async function opening(direct: Target, proxy: Target): Promise<void> {
  heading('Opening an edit of 10 columns, in psql');
  const times = await interleave({
    'SELECT, 100,000 rows': () => milliseconds(() => psql(direct, select(100_000))),
    'EDIT, 100,000 rows': () => milliseconds(() => psql(proxy, `META EDIT ${select(100_000)}`)),
    'EDIT, 10,000 rows': () => milliseconds(() => psql(proxy, `META EDIT ${select(10_000)}`)),
  });
  printSamples('ms', times);
  printRatio('EDIT / SELECT', times['EDIT, 100,000 rows'], times['SELECT, 100,000 rows'], { atMost: 3 });
  printRatio('100,000 / 10,000', times['EDIT, 100,000 rows'], times['EDIT, 10,000 rows']);
  printCheck('peak MB over all rounds', memoryKilobytes(proxy, 'VmHWM') / 1000, { atMost: 400 });

  const bystander = await connectTo(proxy);
  let open = true;
  let longest = 0;
  const edit = psql(proxy, `META EDIT ${select(100_000)}`).finally(() => {
    open = false;
  });
  while (open) longest = Math.max(longest, await milliseconds(() => bystander.query('SELECT 1')));
  await Promise.all([edit, bystander.end()]);
  printCheck("longest wait of another connection's query meanwhile, ms", longest);
}

async function applying(rig: Rig, direct: Target, proxy: Target): Promise<void> {
  const client = await connectTo(proxy);
  let visits = 0;
  const stage = async (rows: number): Promise<void> => {
    await client.query('VACUUM people');
    await client.query(`META EDIT ${select(rows)}`);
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

export const parts = { editing };
