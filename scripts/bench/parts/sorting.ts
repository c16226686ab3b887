import { heading, interleave, milliseconds, printRatio, printSamples } from '../report.js';
import { connectTo, psql, type Rig } from '../rig.js';

const SETUP = `
  CREATE TABLE short_arrays AS
    SELECT ARRAY(SELECT hashint4(id * 10 + n) FROM generate_series(1, 10) n) AS numbers FROM generate_series(1, 100000) id;
  CREATE TABLE long_arrays AS
    SELECT size, ARRAY(SELECT hashint4(n) FROM generate_series(1, size) n) AS numbers FROM (VALUES (100000), (1000000)) s (size);
  ANALYZE`;

/** Arrays stay text, so that the client's parsing is not measured. */
const AS_TEXT = { getTypeParser: (): ((text: string) => string) => String };

async function sorting(rig: Rig): Promise<void> {
  const server = await rig.server(14);
  await psql(server, SETUP);
  const proxy = await rig.pgmeta(server);

  heading('array_sort(column) on PostgreSQL 14: 100,000 rows of 10 elements');
  const times = await interleave({
    rewritten: () => milliseconds(() => psql(proxy, 'META SELECT array_sort(numbers) FROM short_arrays')),
    plain: () =>
      milliseconds(() => psql(proxy, 'SELECT ARRAY(SELECT n FROM unnest(numbers) n ORDER BY n) FROM short_arrays')),
  });
  printSamples('ms', times);
  printRatio('rewritten / plain', times.rewritten, times.plain, { atMost: 2 });

  const client = await connectTo(proxy);
  const query = (text: string, value: unknown): Promise<{ rows: unknown[][] }> =>
    client.query({ text, values: [value], types: AS_TEXT, rowMode: 'array' });
  const array = async (size: number): Promise<unknown> =>
    (await query('SELECT numbers FROM long_arrays WHERE size = $1', size)).rows[0]?.[0];
  const routes = [
    {
      route: 'a parameter',
      text: 'META SELECT array_sort($1::int[])',
      small: await array(100_000),
      large: await array(1_000_000),
    },
    {
      route: 'a column',
      text: 'META SELECT array_sort(numbers) FROM long_arrays WHERE size = $1',
      small: 100_000,
      large: 1_000_000,
    },
  ];
  for (const { route, text, small, large } of routes) {
    heading(`Sorting one array of integers, ${route}`);
    const scaling = await interleave({
      '100,000': () => milliseconds(() => query(text, small)),
      '1,000,000': () => milliseconds(() => query(text, large)),
    });
    printSamples('ms', scaling);
    printRatio('1,000,000 / 100,000', scaling['1,000,000'], scaling['100,000'], { atMost: 15 });
  }
  await client.end();
}

/** A WHERE clause keeps a statement from being local. 256 elements are the most that are sorted in the proxy. */
async function localOrNot(rig: Rig): Promise<void> {
  for (const version of [14, 18] as const) {
    const client = await connectTo(await rig.pgmeta(await rig.server(version)));
    for (const [size, repeats] of [
      [10, 200],
      [256, 200],
      [1_000_000, 1],
    ] as const) {
      const values = [`{${Array.from({ length: size }, (_, index) => Math.imul(index, 0x9e3779b1)).join()}}`];
      const time = (where: string): Promise<number> =>
        milliseconds(async () => {
          const text = `META SELECT array_sort($1::int[])${where}`;
          for (let run = 0; run < repeats; run++) await client.query({ text, values, types: AS_TEXT });
        });
      heading(`${repeats} × array_sort of ${size.toLocaleString('en')} integers, in front of PostgreSQL ${version}`);
      const times = await interleave({ 'may be local': () => time(''), 'on the server': () => time(' WHERE true') });
      printSamples('ms', times);
      printRatio('may be local / on the server', times['may be local'], times['on the server'], { atMost: 1.2 });
    }
    await client.end();
  }
}

export const parts = { sorting, 'local-sorting': localOrNot };
