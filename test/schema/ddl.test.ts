import { readFileSync } from 'node:fs';
import { describe, expect, it, type TestContext } from 'vitest';
import { type Address, type Client, connect, useDatabase } from '../support/database.js';
import { dumpOf } from './support.js';

const read = (name: string) => readFileSync(new URL(`${name}.sql`, import.meta.url), 'utf8');
const PRELUDE = read('cases/prelude');
const CASES = ['types', 'tables', 'inheritance', 'views', 'routines'];

/** Every object of the cases that has a script of its own, in the order of its creation. */
const OBJECTS = `
  SELECT name FROM (
    SELECT oid, relnamespace, oid::regclass::text FROM pg_class c
    WHERE relkind IN ('r', 'p', 'f', 'v', 'm') OR relkind = 'S' AND NOT EXISTS (SELECT FROM pg_depend WHERE objid = c.oid AND deptype <> 'n')
    UNION ALL
    SELECT oid, typnamespace, oid::regtype::text FROM pg_type
    WHERE typtype IN ('e', 'd', 'r') OR NOT typisdefined OR typrelid IN (SELECT oid FROM pg_class WHERE relkind = 'c')
    UNION ALL
    SELECT oid, pronamespace, oid::regprocedure::text FROM pg_proc WHERE prolang <> 12
    UNION ALL
    SELECT 'given.code'::regtype, 0, 'given.code'
  ) objects (oid, schema, name) WHERE oid >= 16384 AND schema <> 'given'::regnamespace ORDER BY oid`;

/** Under these the server prints names and values that mean something else in another session. */
const ODD_SESSION = `SET search_path = given, public, "Odd ""Schema"; SET DateStyle = 'SQL, DMY';
  SET IntervalStyle = sql_standard; SET extra_float_digits = -5; SET quote_all_identifiers = on`;

const scriptOf = async (client: Client, name: string) => (await client.rows(`META DDL ${name}`)).flat() as string[];

describe.each([14, 18, 19] as const)('on PostgreSQL %i', (version) => {
  const cases = [...CASES, ...(version >= 18 ? ['since-18'] : [])].map((name) => read(`cases/${name}`));
  const source = useDatabase(version, { setup: [PRELUDE, ...cases].join('\n') });
  const copy = useDatabase(version, { setup: PRELUDE });

  /** The catalogs, and the dump too unless pg_dump is older than the server. */
  async function contentsOf(context: TestContext, address: Address) {
    const catalogs = (await (await connect(address)).rows(read('catalog'))).flat();
    return { catalogs, dump: (await dumpOf(context, version, address))?.split('\n') };
  }

  it('the scripts create every object again, for a role that owns none, in a read-only transaction', async (context) => {
    const reader = await source.connect();
    const names = (await reader.rows(OBJECTS)).flat() as string[];
    expect(names.length).toBeGreaterThan(45);
    await reader.query(`${ODD_SESSION}; SET ROLE pg_read_all_settings; BEGIN READ ONLY`);
    const writer = await copy.connectDirect({ options: '-c search_path=' });
    for (const name of names) {
      for (const statement of await scriptOf(reader, name))
        await expect(writer.query(statement), statement).resolves.toBeDefined();
    }
    expect(reader.notices.map(({ message }) => message)).toEqual([]);
    expect(await contentsOf(context, copy.direct)).toEqual(await contentsOf(context, source.direct));
  });

  it.each([
    ['by_length', 'DROP INDEX by_length'],
    ['INDEX totals_key', 'DROP INDEX totals_key'],
    ['constrained_parent_code_key', 'ALTER TABLE constrained DROP CONSTRAINT constrained_parent_code_key'],
    ['events_region_at_key', 'ALTER TABLE events DROP CONSTRAINT events_region_at_key'],
    ['counts', 'ALTER TABLE identities ALTER b DROP IDENTITY'],
    ['not_serials_undefaulted_seq', 'DROP SEQUENCE not_serials_undefaulted_seq'],
  ])('the script of %s alone brings it back', async (name, drop) => {
    const client = await source.connect();
    const [script, before] = [await scriptOf(client, name), await client.rows(read('catalog'))];
    await client.query(`BEGIN; ${drop}; SET LOCAL search_path = ''; ${script.join('\n')} RESET search_path`);
    expect(await client.rows(read('catalog'))).toEqual(before);
    expect(client.notices).toEqual([]);
  });
});
