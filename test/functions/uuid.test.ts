import fc from 'fast-check';
import { describe, expect, inject, test } from 'vitest';
import { FUNCTIONS, missingFunctions } from '../../src/functions/index.js';
import { connect, useDatabase } from '../support/database.js';
import { fuzzing } from '../support/fuzzing.js';
import { outcome } from './support.js';

const SCHEMA = `
  CREATE TABLE ids (n int, id uuid);
  INSERT INTO ids VALUES (1, '019535d9-3df7-79fb-b466-fa907fa17f9e'), (2, 'c232ab00-9414-11ec-b3c8-9f6bdeced846'),
                         (3, '919108f7-52d1-4320-9bac-f847db4148a8'), (4, NULL);
  CREATE FUNCTION fresh(ids) RETURNS uuid VOLATILE LANGUAGE plpgsql
    AS 'BEGIN RETURN (SELECT id FROM ids WHERE n = (SELECT nextval(''turn'') % 2 + 1)); END';
  CREATE SEQUENCE turn;`;

const reference = useDatabase(18, { setup: SCHEMA });

describe('the UUID functions on 14', () => {
  const database = useDatabase(14, { setup: SCHEMA });

  test('version and time are those of 18, for any bits', async () => {
    const [client, oracle] = [await database.connect(), await reference.connectDirect()];
    const digits = fc.oneof(fc.bigInt(0n, 2n ** 128n - 1n), fc.constantFrom(0n, 2n ** 128n - 1n));
    const ids = fc.sample(
      fc.tuple(digits, fc.constantFrom(...'1177046f'), fc.constantFrom(...'89ab0c')),
      fuzzing(2000),
    );
    const values = ids.map(([bits, version, variant]) =>
      bits
        .toString(16)
        .padStart(32, '0')
        .replace(/^(.{12}).(...)./, (_, high, middle) => high + version + middle + variant),
    );
    const query = `/* meta */ SELECT uuid_extract_version(id), uuid_extract_timestamp(id),
                                     uuid_extract_timestamp(COALESCE(id)) FROM unnest($1::uuid[]) AS id`;
    expect(await outcome(client, query, [values])).toEqual(await outcome(oracle, query, [values]));
  });

  test.each([
    'SELECT uuidv7(), (uuidv4()), uuidv7()::text, CASE WHEN false THEN NULL ELSE uuidv4() END, uuidv4() IS NULL LIMIT 0',
    'SELECT (SELECT uuidv7()), uuidv4 FROM (SELECT uuidv4()) AS s ORDER BY uuidv7 LIMIT 0',
    'INSERT INTO ids SELECT 9, uuidv7() WHERE false RETURNING uuidv4(), uuid_extract_version(id)',
    'SELECT uuid_extract_version(uuidv7), uuid_extract_version(u), o FROM uuidv7(), uuidv4() WITH ORDINALITY AS t (u, o)',
    `SELECT uuidv7(NULL), uuid_extract_version(pg_catalog.uuidv7(shift => '-1 day')), uuid_extract_timestamp(NULL)`,
    `SELECT round(extract(epoch FROM uuid_extract_timestamp(uuidv7('36 hours')) - now()) / 3600)`,
    'SELECT count(DISTINCT uuidv7()), count(DISTINCT uuidv4()), count(DISTINCT array_sort(ARRAY[uuidv4()])) FROM ids',
    `SELECT count(DISTINCT uuid_extract_timestamp(uuidv7(n * interval '1 day'))) FROM ids`,
    'SELECT uuid_extract_version(id), uuid_extract_timestamp(ids.id), count(*) FROM ids GROUP BY CUBE (1, 2) ORDER BY 1, 2, 3',
    'SELECT uuid_extract_timestamp(lag(id) OVER (ORDER BY n)), uuid_extract_version(lag(id) OVER (ORDER BY n)) FROM ids',
    'SELECT uuid_extract_version((array_sort(array_agg(id) OVER (ORDER BY n)))[1]) FROM ids',
    ...['-100 years', '10000 years', '300000 years', 'soon'].map((shift) => `SELECT uuidv7('${shift}')`),
    `SELECT left(uuidv7('1970-01-01 00:01+00' - now())::text, 8), left(uuidv7('10889-08-02 05:31+00' - now())::text, 7)`,
    `SELECT uuidv7('1969-12-31 23:59+00' - now())`,
    `SELECT uuidv7('10889-08-02 05:31:50.656+00' - now())`,
    'SELECT uuidv7(1)',
    'SELECT uuidv4(1)',
    'SELECT uuidv4(*)',
    'SELECT uuid_extract_timestamp(id::text) FROM ids',
  ])('%s', async (query) => {
    const [client, oracle] = [await database.connect(), await reference.connectDirect()];
    for (const each of [client, oracle]) await each.query(`SET TimeZone = 'UTC'`);
    expect(await outcome(client, `/* meta */ ${query}`)).toEqual(await outcome(oracle, query));
  });

  test('uuidv7 ascends within a statement and across repeats of one text', async () => {
    const client = await database.connect();
    const ids = (await client.rows('META SELECT uuidv7() FROM generate_series(1, 20000)')).flat();
    for (let round = 0; round < 5; round++) ids.push((await client.value('META SELECT uuidv7()')) ?? '');
    expect(ids.filter((id, at) => at > 0 && String(id) <= String(ids[at - 1]))).toEqual([]);
  });

  test('a DEFAULT is stored as an expression that needs no proxy', async () => {
    const [client, direct] = [await database.connect(), await database.connectDirect()];
    const statements = [
      `CREATE TABLE t (a uuid PRIMARY KEY DEFAULT uuidv7(), b uuid, c text DEFAULT uuidv7('1 day')::text NOT NULL)`,
      'ALTER TABLE t ALTER b SET DEFAULT uuidv4()',
      'CREATE DOMAIN key AS uuid DEFAULT uuidv4()',
      'ALTER DOMAIN key SET DEFAULT uuidv7()',
      'ALTER TABLE t ADD COLUMN d key, ADD COLUMN e uuid DEFAULT uuidv4()',
    ];
    for (const statement of statements) await client.query(`/* meta */ ${statement}`);
    expect(client.notices.map(({ message }) => message)).toEqual(
      [7, 4, 4, 7, 4].map((version) => `uuidv${version}() in DEFAULT is stored as a plain expression`),
    );
    await direct.query('INSERT INTO t SELECT FROM generate_series(1, 3)');
    const versions = ['a', 'b', 'c::uuid', 'd', 'e'].map((column) => `uuid_extract_version(${column})`);
    expect(await client.rows(`META SELECT ${versions}, count(DISTINCT e) FROM t GROUP BY 1, 2, 3, 4, 5`)).toEqual([
      ['7', '4', '7', '7', '4', '3'],
    ]);
  });

  test('the time and the version can be indexed, checked and generated', async () => {
    const client = await database.connect();
    await client.query(`/* meta */ CREATE TABLE events (id uuid CHECK (uuid_extract_version(id) = 7),
                          at timestamptz GENERATED ALWAYS AS (uuid_extract_timestamp(id)) STORED)`);
    await client.query('/* meta */ CREATE INDEX ON events (uuid_extract_timestamp(id))');
    const insert = 'INSERT INTO events SELECT id FROM ids WHERE n = $1 RETURNING extract(epoch FROM at)';
    expect(await client.value(insert, [1])).toBe('1740365184.503000');
    expect((await client.failure(insert, [2])).code).toBe('23514');
  });
});

test.each([14, 18, 19] as const)('it is known which functions %i lacks', async (version) => {
  const client = await connect({ ...inject('servers')[version], user: 'postgres' });
  const names = FUNCTIONS.map(({ name }) => name);
  const lacking = await client.rows('SELECT unnest($1::name[]) EXCEPT SELECT proname FROM pg_proc ORDER BY 1', [names]);
  expect(missingFunctions(version).sort()).toEqual(lacking.flat());
});
