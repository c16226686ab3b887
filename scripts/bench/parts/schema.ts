import { findProgram } from '../../../test/support/programs.js';
import { installationOf } from '../../../test/support/servers.js';
import { heading, interleave, milliseconds, printCheck, printRatio, printSamples } from '../report.js';
import { connectTo, type Rig, run, type Target, urlOf } from '../rig.js';
import { countingTrips, longestWait } from '../waiting.js';

const TABLES = 10_000;
const TABLES_PER_TRANSACTION = 500;

/** Without the programs of PostgreSQL 18 the server is 14, which suits any psql and pg_dump at hand. */
async function schema(rig: Rig): Promise<void> {
  const newest = installationOf(18);
  const [psql, dump] = ['psql', 'pg_dump'].map((name) => (newest ? `${newest}/bin/${name}` : findProgram(name)));
  const server = await rig.server(newest ? 18 : 14);
  await createTables(server);
  const proxy = await rig.pgmeta(server);
  const client = await connectTo(proxy);

  for (const [command, times] of [
    ['\\dt', 3],
    ['\\d orders', 30],
  ] as const) {
    heading(`${command}, among ${TABLES} tables, printed by psql ${times} times`);
    // psql sends the text of -c as it is, unless it starts with a backslash.
    const timeOf = (target: Target, text: string) => async (): Promise<number> => {
      const commands = Array.from({ length: times }, () => ['-c', text]).flat();
      const flags = ['-Xq', '-v', 'ON_ERROR_STOP=1', '-o', '/dev/null'];
      return (await milliseconds(() => run(psql ?? 'psql', [...flags, ...commands, urlOf(target)]))) / times;
    };
    const figures = await interleave({ psql: timeOf(server, command), pgmeta: timeOf(proxy, `META ${command}`) });
    printSamples('ms each', figures);
    printRatio('pgmeta / psql', figures.pgmeta, figures.psql, { atMost: 1.5 });
  }

  heading(`META DDL of one table, among ${TABLES}`);
  const figures = await interleave({
    pgmeta: () => milliseconds(() => client.query('META DDL orders')),
    ...(dump && { 'pg_dump -t': () => milliseconds(() => run(dump, ['-s', '-t', 'orders', urlOf(server)])) }),
  });
  printSamples('ms', figures);
  printRatio('pgmeta / pg_dump -t', figures.pgmeta, figures['pg_dump -t'], { atMost: 0.2 });
  printCheck('round trips', await countingTrips(rig, server, (count) => count('META DDL orders')), { atMost: 4 });

  heading('The longest wait of another connection');
  for (const command of ['\\dt+', '\\d t1??', '\\h *']) {
    const wait = await longestWait(proxy, () => client.query(`META ${command}`));
    printCheck(`ms during ${command}`, wait, { atMost: 100 });
  }
  await client.end();
}

async function createTables(server: Target): Promise<void> {
  const client = await connectTo(server);
  for (let first = 1; first <= TABLES; first += TABLES_PER_TRANSACTION) {
    const numbers = Array.from({ length: TABLES_PER_TRANSACTION }, (_, index) => first + index);
    await client.query(numbers.map((number) => `CREATE TABLE t${number} (id int NOT NULL, at date)`).join(';'));
  }
  await client.query(`
    ALTER TABLE t1 ADD PRIMARY KEY (id);
    CREATE TABLE orders (id serial PRIMARY KEY, item int REFERENCES t1, note text CHECK (note <> ''), placed date);
    CREATE INDEX ON orders (placed);
    COMMENT ON TABLE orders IS 'What was bought';
    GRANT SELECT ON orders TO PUBLIC;
    ANALYZE pg_class, pg_attribute, pg_type, pg_depend, pg_constraint`);
  await client.end();
}

export const parts = { schema };
