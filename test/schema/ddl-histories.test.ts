import { readFileSync } from 'node:fs';
import fc from 'fast-check';
import { describe, expect, it } from 'vitest';
import { useDatabase, VERSIONS } from '../support/database.js';
import { fuzzing } from '../support/fuzzing.js';

const CATALOG = readFileSync(new URL('catalog.sql', import.meta.url), 'utf8');

/** In each, a table is older than those that can refer to it. */
const FAMILIES = [
  `CREATE TABLE t0 (a int, b int, c text) PARTITION BY LIST (a);
   CREATE TABLE t1 PARTITION OF t0 FOR VALUES IN (1) PARTITION BY LIST (a);
   CREATE TABLE t2 PARTITION OF t1 DEFAULT; CREATE TABLE t3 (a int, b int, c text)`,
  `CREATE TABLE t0 (a serial, b int, c text); CREATE TABLE t1 (b int, c text);
   CREATE TABLE t2 () INHERITS (t0, t1); CREATE TABLE t3 (a int NOT NULL, b int, c text) INHERITS (t1)`,
];

/** `$t` is a table, `$c` a column and `$n` a name. */
const CHANGES = [
  ...[
    'SET NOT NULL',
    'DROP NOT NULL',
    "SET DEFAULT '1'",
    "SET DEFAULT '2'",
    'DROP DEFAULT',
    'SET STORAGE MAIN',
    'SET COMPRESSION pglz',
    'ADD GENERATED ALWAYS AS IDENTITY',
    'DROP EXPRESSION',
  ].map((action) => `ALTER $c ${action}`),
  ...[
    'PRIMARY KEY (a)',
    'PRIMARY KEY (a, $c)',
    'UNIQUE (a)',
    'CONSTRAINT $n UNIQUE (a, $c) DEFERRABLE',
    'CONSTRAINT $n CHECK (b > 0)',
    'CONSTRAINT $n CHECK (b > 0) NOT VALID',
    'CONSTRAINT $n CHECK (b > 0) NOT ENFORCED',
    'CHECK (a > 0) NO INHERIT',
    'FOREIGN KEY (b) REFERENCES target',
    'FOREIGN KEY (b) REFERENCES t0 (a)',
    'CONSTRAINT $n FOREIGN KEY (b) REFERENCES target NOT VALID',
    'CONSTRAINT $n NOT NULL $c',
    'CONSTRAINT $n NOT NULL $c NOT VALID',
    'NOT NULL $c NO INHERIT',
    'd int GENERATED ALWAYS AS (b * 2) STORED',
    'd serial',
    'd int',
  ].map((thing) => `ADD ${thing}`),
  ...[
    'VALIDATE CONSTRAINT $n',
    'DROP CONSTRAINT $n',
    'DROP $c',
    'RENAME $c TO d',
    'INHERIT t0',
    'NO INHERIT t1',
    'DISABLE TRIGGER USER',
    'ENABLE ALWAYS TRIGGER $n',
  ],
]
  .flatMap((action) => [`ALTER TABLE $t ${action}`, `ALTER TABLE $t ${action}`, `ALTER TABLE ONLY $t ${action}`])
  .concat(
    Array(4)
      .fill([
        'CREATE INDEX ON $t ($c)',
        'ALTER TABLE t0 ADD NOT NULL $c NOT VALID',
        'CREATE UNIQUE INDEX ON $t (a)',
        'ALTER TABLE t0 ATTACH PARTITION t3 DEFAULT',
        'CREATE TRIGGER $n AFTER INSERT ON $t FOR EACH ROW EXECUTE FUNCTION suppress_redundant_updates_trigger()',
      ])
      .flat(),
  );

const change = fc
  .tuple(fc.constantFrom(...CHANGES), fc.nat(3), fc.constantFrom('a', 'b', 'c', 'd'), fc.constantFrom('x', 'y'))
  .map(([text, table, column, name]) => text.replace('$t', `t${table}`).replace('$c', column).replace('$n', name));

describe.each(VERSIONS)('on PostgreSQL %i', (version) => {
  const database = useDatabase(version, {
    setup: `CREATE TABLE target (id int PRIMARY KEY);
      CREATE PROCEDURE attempt(changes text[]) LANGUAGE plpgsql AS $$ DECLARE change text; BEGIN
        FOREACH change IN ARRAY changes LOOP BEGIN EXECUTE change; EXCEPTION WHEN others THEN END; END LOOP; END $$`,
  });

  it('whatever was done to a family of tables, their scripts bring them back or warn', async () => {
    const client = await database.connect({ options: '-c client_min_messages=error -c jit=off' });
    let compared = 0;
    const property = fc.asyncProperty(
      fc.constantFrom(...FAMILIES),
      fc.array(change, { maxLength: 30, size: 'max' }),
      async (family, changes) => {
        await client.query(`ROLLBACK; BEGIN; ${family}`);
        await client.query('CALL attempt($1)', [changes]);
        client.notices = [];
        let script = '';
        for (const table of ['t0', 't1', 't2', 't3'])
          script += `${(await client.rows(`META DDL ${table}`)).join('\n')}\n`;
        const warnings = client.notices.map(({ message }) => message).join('\n');
        // After these, a script does not find the parent that it assumes.
        if (/will refuse|may clash|another kind|makes it valid/.test(warnings)) return;
        const before = await client.rows(CATALOG);
        await client.query('DROP TABLE t0, t1, t2, t3 CASCADE');
        await expect(client.query(script), script).resolves.toBeDefined();
        if (warnings) return;
        compared++;
        expect(await client.rows(CATALOG), script).toEqual(before);
      },
    );
    await fc.assert(property, fuzzing(8));
    expect(compared).toBeGreaterThan(0);
  });
});
