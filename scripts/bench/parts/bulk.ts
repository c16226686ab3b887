import { appendFileSync } from 'node:fs';
import { type Field, startField } from '../field.js';
import { heading, interleave, milliseconds, printRatio, printSamples } from '../report.js';
import { psql, type Rig } from '../rig.js';

async function bulk(rig: Rig): Promise<void> {
  const field = await startField(rig);
  const gigabyte = rig.file('gigabyte.txt', '');
  const megabyte = `${'x'.repeat(999)}\n`.repeat(1000);
  for (let written = 0; written < 1000; written++) appendFileSync(gigabyte, megabyte);
  await psql(field.direct, 'CREATE TABLE sink (line text)');

  const transfers = {
    // The server reads every row and keeps none, so the disk is not what is measured.
    '1 GB COPY in, in lines of 1 kB': `\\copy sink FROM '${gigabyte.replaceAll("'", "''")}' WHERE line IS NULL`,
    '1 GB COPY out, in lines of 1 kB':
      "COPY (SELECT repeat('x', 999) FROM (SELECT generate_series(1, 1000000)) n) TO STDOUT",
    '5,000,000 small rows': 'SELECT generate_series(1, 5000000)',
  };
  for (const [title, command] of Object.entries(transfers)) {
    heading(title);
    const runs = Object.entries(field).map(([name, target]) => [name, () => milliseconds(() => psql(target, command))]);
    const times = await interleave<keyof Field, number>(Object.fromEntries(runs));
    printSamples('ms', times);
    printRatio('pgmeta / HAProxy', times.pgmeta, times.HAProxy, { atMost: 1.2 });
  }
}

export const parts = { bulk };
