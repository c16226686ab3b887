import { describe, expect, onTestFinished, test } from 'vitest';
import { VERSIONS } from '../support/database.js';
import { PBE, S, show, WireClient } from '../support/wire.js';
import { becomeRole, blocked, meta, noticeText, useEditing } from './support.js';

const TABLE = 'CREATE TABLE list (pos int PRIMARY KEY INITIALLY DEFERRED, name text, done bool DEFAULT false)';
const ROWS = "INSERT INTO list VALUES (1, 'a'), (2, 'b'), (3, 'c'), (4, 'd')";
const trigger = (event: string, body: string) => `
  CREATE FUNCTION ${event}d() RETURNS trigger LANGUAGE plpgsql SECURITY DEFINER AS $$ BEGIN ${body}; RETURN NULL; END $$;
  CREATE TRIGGER ${event}d AFTER ${event} ON list FOR EACH ROW WHEN (pg_trigger_depth() = 0) EXECUTE FUNCTION ${event}d()`;
const CLOSE_GAP = trigger('delete', 'UPDATE list SET pos = pos - 1 WHERE pos > OLD.pos');
const LIST = `${TABLE}; ${ROWS}; ${CLOSE_GAP}; CREATE VIEW list_view AS TABLE list`;
const PARTITIONED = `${TABLE} PARTITION BY RANGE (pos); CREATE TABLE part PARTITION OF list DEFAULT; ${ROWS}; ${CLOSE_GAP}`;
const RULE = `${TABLE}; ${ROWS}; CREATE TABLE log (pos int);
  CREATE FUNCTION gap(at int) RETURNS int LANGUAGE sql AS 'UPDATE list SET pos = pos - 1 WHERE pos > at RETURNING 1';
  CREATE RULE gap AS ON INSERT TO list DO ALSO INSERT INTO log VALUES (gap(0))`;

const IDLE = trigger('update', 'NULL');
const deferring = (setup: string) =>
  setup.replace('TRIGGER', 'CONSTRAINT TRIGGER').replace('FOR EACH', 'INITIALLY DEFERRED FOR EACH');

const remarks = ({ notices }) => notices.map(({ message }) => message).filter((text) => !text.startsWith('applied'));

const ALL = 'SELECT * FROM list ORDER BY pos';
const DONE = 'SELECT name FROM list WHERE done';

/** In these an address cannot be read, or cannot be followed. */
const BLIND = [
  ['a view', LIST, '(key (pos)) SELECT done FROM list_view ORDER BY pos', ''],
  ['column privileges', LIST, ALL, 'SELECT (pos, name, done), UPDATE, DELETE ON list'],
  ['no privilege on the partition', PARTITIONED, ALL, 'ALL ON list'],
];
const FOLLOWED = [
  ['a table', LIST, ALL, ''],
  ['rows that look alike', LIST, 'SELECT done FROM list ORDER BY pos', ''],
  ['a view whose table can be read', LIST, 'SELECT done FROM list_view ORDER BY pos', ''],
  ['partitions', PARTITIONED, ALL, ''],
  ['one partition', PARTITIONED, 'SELECT * FROM part ORDER BY pos', ''],
];

describe.each(VERSIONS)('keys that a trigger changes, on PostgreSQL %i', (version) => {
  const { start, database } = useEditing(version);
  const open = async (setup: string, query: string, grant = '') => {
    const clients = await start(setup);
    if (grant) await becomeRole(clients.user, grant);
    await meta(clients.user, `EDIT ${query}`);
    return clients;
  };

  test.each(FOLLOWED)('a later statement finds its row under its new key: %s', async (_, ...given) => {
    const { user, other } = await open(...given);
    const diff = await meta(user, 'DELETE 1', 'DELETE 3', 'SET 2 done = true', 'DIFF');
    expect(await meta(user, 'APPLY')).toEqual(diff);
    expect(await other.rows(ALL)).toEqual([
      ['1', 'b', 't'],
      ['2', 'd', 'f'],
    ]);
  });

  const GUARD = `CREATE FUNCTION guard() RETURNS trigger LANGUAGE plpgsql AS $$ BEGIN RAISE 'not b'; END $$;
    CREATE TRIGGER guard BEFORE UPDATE ON list FOR EACH ROW WHEN (NEW.done AND NEW.name = 'b') EXECUTE FUNCTION guard()`;

  test("a statement that fails on its row is not tried on the next holder of the row's key", async () => {
    const { user, other } = await open(`${LIST}; ${GUARD}`, 'SELECT done FROM list ORDER BY pos');
    await meta(user, 'DELETE 1', 'SET 2 done = true');
    expect(await user.failure('META APPLY')).toMatchObject({ message: 'row 2: not b' });
    expect(await other.rows(DONE)).toEqual([]);
  });

  test('behind a view, a trigger that only objects does not keep twins from being written', async () => {
    const { user, other } = await open(`${ALIKE}; ${GUARD}`, VIEW);
    await meta(user, 'SET 1, 3 done = true', 'APPLY');
    expect(await other.rows(`${DONE} ORDER BY 1`)).toEqual([['a'], ['c']]);
    expect(remarks(user).slice(1)).toEqual([]);
  });

  test('row security alone is not blamed for a row that a trigger may have skipped', async () => {
    const skips = GUARD.replace("RAISE 'not b'", 'RETURN NULL');
    const policy = 'ALTER TABLE list ENABLE ROW LEVEL SECURITY; CREATE POLICY anyone ON list USING (true)';
    const { user } = await open(`${TABLE}; ${ROWS}; ${skips}; ${policy}`, ALL, 'ALL ON list');
    await meta(user, 'SET 2 done = true');
    expect((await user.failure('META APPLY')).message).toContain('a trigger or');
  });

  test.each(BLIND)('a later statement does not hit the next holder: %s', async (_, ...given) => {
    const { user, other } = await open(...given);
    const before = await other.rows(ALL);
    await meta(user, 'DELETE 1', 'SET 2 done = true');
    expect(await user.failure('META APPLY')).toMatchObject({
      code: '0A000',
      hint: expect.stringContaining('REVERT 2'),
    });
    expect(await other.rows(ALL)).toEqual(before);
  });

  test.each(FOLLOWED)('a later APPLY and its UNDO find the row under its new key: %s', async (_, ...given) => {
    const { user, other } = await open(...given);
    const shown = await meta(user, 'DELETE 1', 'APPLY', 'SET 2 done = true', 'APPLY', 'SHOW');
    expect(await other.rows(DONE)).toEqual([['b']]);
    expect(shown.map((row) => row.slice(1))).toEqual(await other.rows(given[1]));
    await meta(user, 'UNDO', 'APPLY');
    expect(await other.rows(DONE)).toEqual([]);
  });

  test.each(BLIND)('a row that cannot be followed leaves the edit, and the others stay: %s', async (_, ...given) => {
    const { user, other } = await open(...given);
    const shown = await meta(user, 'DELETE 2', 'SET 1 done = true', 'APPLY', 'SHOW');
    expect(await other.rows(DONE)).toEqual([['a']]);
    expect(shown.map(([row]) => row)).toEqual(['1']);
    expect(noticeText(user)).toContain('rows 3, 4');
  });

  test('UNDO deletes the row that was inserted, though the next insert moved it', async () => {
    const makeRoom = trigger('insert', 'UPDATE list SET pos = pos + 1 WHERE pos >= NEW.pos AND name <> NEW.name');
    const { user, other } = await open(`${TABLE}; ${ROWS}; ${makeRoom}`, ALL);
    await meta(user, "INSERT (pos, name) VALUES (1, 'x'), (1, 'y')", 'APPLY', 'SET 5 done = true', 'APPLY');
    expect(await other.rows(DONE)).toEqual([['x']]);
    await meta(user, "INSERT (pos, name) VALUES (2, 'v'), (1, 'w')", 'APPLY', 'UNDO', 'APPLY');
    expect(await other.value("SELECT string_agg(name, '' ORDER BY pos) FROM list")).toBe('yxabcd');
  });

  test('a deferred trigger is followed where APPLY commits, and left deferred in a transaction', async () => {
    const { user, other } = await open(`${TABLE}; ${ROWS}; ${deferring(CLOSE_GAP)}`, ALL);
    user.notices = [];
    await meta(user, 'DELETE 1', 'APPLY', 'SET 2 done = true', 'APPLY');
    expect(await other.rows(DONE)).toEqual([['b']]);
    expect(remarks(user)).toEqual([]);
    await user.query('BEGIN; META DELETE 2; META APPLY');
    expect(await user.value('SELECT min(pos) FROM list')).toBe('2');
  });

  test('a deferred trigger is followed for a role that may not use PL/pgSQL', async () => {
    const setup = `${TABLE}; ${ROWS}; ${deferring(CLOSE_GAP)}; REVOKE USAGE ON LANGUAGE plpgsql FROM PUBLIC`;
    const { user, other } = await open(setup, ALL, 'ALL ON list');
    user.notices = [];
    await meta(user, 'DELETE 1', 'APPLY', 'SET 2 done = true', 'APPLY');
    await other.query('GRANT USAGE ON LANGUAGE plpgsql TO PUBLIC');
    expect(await other.rows(DONE)).toEqual([['b']]);
    expect(remarks(user)).toEqual([]);
  });

  test.each([
    ['META SET 1 done = true', 'META APPLY', 'UPDATE list SET done = true WHERE pos = 2'],
    [
      'META SET 1..2 done = true',
      'META APPLY',
      'UPDATE list SET done = false WHERE pos = 1',
      'UPDATE list SET done = true WHERE pos = 1',
    ],
  ])('a deferred check waits for the end of the batch: %s', async (...batch) => {
    const even = trigger('update', "IF (SELECT count(*) % 2 FROM list WHERE done) = 1 THEN RAISE 'odd'; END IF");
    const { other, schema } = await start(`${TABLE}; ${ROWS}; ${deferring(even)}`);
    const client = await WireClient.login(database.proxied, { search_path: schema });
    onTestFinished(() => void client.socket.destroy());
    const run = async (...statements: string[]) => {
      client.send(...statements.map((statement) => PBE(statement)), S);
      return (await client.until('Z')).filter(({ type }) => type === 'E').map(show);
    };
    expect(await run(`META EDIT ${ALL}`, ...batch)).toEqual([]);
    expect(await run('META SET 3 done = true', 'META APPLY')).toEqual([expect.stringContaining('odd')]);
    expect(await other.rows(`${DONE} ORDER BY 1`)).toEqual([['a'], ['b']]);
  });

  test.each([...FOLLOWED, ...BLIND])(
    'a writer that commits during APPLY is no trigger: %s',
    async (_, setup, ...given) => {
      const { user, other } = await open(`${setup}; ${IDLE}`, ...given);
      const during = async (update: string) => {
        await other.query(`BEGIN; UPDATE list SET name = 'x' WHERE pos = 1; ${update}`);
        const { outcome } = await blocked(user, other, 'META APPLY');
        await other.query('COMMIT');
        return outcome;
      };
      await meta(user, 'SET 1..2 done = true');
      expect(await during("UPDATE list SET name = 'x'")).toBeUndefined();
      expect(await meta(user, 'SHOW')).toHaveLength(4);
      await meta(user, 'SET 1..2 done = false');
      expect(await during('UPDATE list SET done = NULL WHERE pos = 2')).toMatchObject({ code: '40001' });
    },
  );

  test('old versions are kept while rows are followed, so that no address passes to another row', async () => {
    const look = trigger('update', "RAISE NOTICE '%', (SELECT count(*) FROM pg_cursors WHERE is_holdable)");
    const { user } = await open(`${TABLE}; ${ROWS}; ${look}`, ALL);
    user.notices = [];
    await user.query('BEGIN; META SET 1 done = true; META APPLY');
    expect(remarks(user)).toEqual(['1']);
    expect(await user.rows('SELECT FROM pg_cursors WHERE is_holdable')).toEqual([]);
  });

  test('a row that someone else deleted does not pass for the one that is moved to its key', async () => {
    const { user, other } = await open(LIST, ALL);
    await other.query('SET session_replication_role = replica; DELETE FROM list WHERE pos = 3');
    const shown = await meta(user, 'DELETE 1', 'APPLY', 'SHOW');
    expect(shown.map((row) => row.slice(1))).toEqual(await other.rows(ALL));
  });

  test('a rule is followed too', async () => {
    const { user, other } = await open(RULE, ALL);
    await meta(user, 'INSERT (pos) VALUES (9)', 'APPLY', 'SET 2 done = true', 'APPLY');
    expect(await other.rows(DONE)).toEqual([['b']]);
  });

  test('a trigger that changes other columns of other rows is no obstacle, and SHOW has its values', async () => {
    const setup = `${TABLE}; ${ROWS}; ${trigger('update', "UPDATE list SET name = name || '!'")}`;
    const { user, other } = await open(setup, ALL);
    const shown = await meta(user, 'SET 1..2 done = true', 'APPLY', 'SHOW');
    expect(await other.rows(`${DONE} ORDER BY 1`)).toEqual([['a!!'], ['b!!']]);
    expect(shown.map((row) => row.slice(1))).toEqual(await other.rows(ALL));
  });

  test('a row that a cascade deleted does not come to stand for a new one with its key', async () => {
    const setup = `CREATE TABLE tree (id int PRIMARY KEY, parent int REFERENCES tree ON DELETE CASCADE);
                   INSERT INTO tree VALUES (1, NULL), (2, 1)`;
    const { user } = await open(setup, 'SELECT * FROM tree ORDER BY id');
    expect(await meta(user, 'DELETE 1', 'INSERT (id) VALUES (2)', 'APPLY', 'SHOW')).toEqual([['3', '2', null]]);
  });

  const ranked = (key: string) =>
    `CREATE TABLE list (${key}, pos int, name text); INSERT INTO list SELECT n, n, chr(96 + n) FROM generate_series(1, 4) n`;
  test.each([
    ['renumbers', 'id int PRIMARY KEY', 'UPDATE list SET pos = pos - 1 WHERE pos > OLD.pos', '1b 2d'],
    ['keeps a count', 'id int PRIMARY KEY', 'UPDATE list SET pos = (SELECT count(*) FROM list)', '2b 2d'],
    ['renumbers rows with no key', 'id int', 'UPDATE list SET pos = pos - 1 WHERE pos > OLD.pos', '1b 2d'],
    ['deletes the next row', 'id int PRIMARY KEY', 'DELETE FROM list WHERE id = 3', '2b 4d'],
  ])('a trigger that %s is no conflict, but another connection is', async (_, key, body, expected) => {
    const { user, other } = await open(`${ranked(key)}; ${trigger('delete', body)}`, ALL);
    await meta(user, 'DELETE 1, 3');
    await other.query("BEGIN; UPDATE list SET name = 'x' WHERE id = 3");
    const { outcome } = await blocked(user, other, 'META APPLY');
    await other.query('COMMIT');
    expect(await outcome).toMatchObject({ code: '40001' });
    await meta(user, 'DISCARD', `EDIT ${ALL}`, 'DELETE 1, 3', 'APPLY');
    expect(await other.value("SELECT string_agg(pos || name, ' ' ORDER BY id) FROM list")).toBe(expected);
  });

  const ALIKE = `${TABLE}; ${ROWS}; CREATE VIEW list_view AS SELECT pos, done FROM list`;
  const VIEW = '(key (pos)) SELECT * FROM list_view ORDER BY pos';
  const instead = (event: string, body: string) => `
    CREATE FUNCTION instead_${event}() RETURNS trigger LANGUAGE plpgsql AS $$ BEGIN ${body}; RETURN coalesce(NEW, OLD); END $$;
    CREATE TRIGGER ${event}s INSTEAD OF ${event} ON list_view FOR EACH ROW EXECUTE FUNCTION instead_${event}()`;

  test('identical rows behind a view do not pass for each other', async () => {
    const { user, other } = await open(`${ALIKE}; ${CLOSE_GAP}`, VIEW);
    await meta(user, 'DELETE 1', 'SET 2 done = true');
    expect(await user.failure('META APPLY')).toMatchObject({ code: '0A000' });
    expect(await meta(user, 'REVERT 2', 'APPLY', 'SHOW')).toEqual([]);
    expect(await other.rows(DONE)).toEqual([]);
  });

  test.each([
    ['a trigger', IDLE],
    ['an INSTEAD OF trigger', instead('update', 'UPDATE list SET done = NEW.done WHERE pos = OLD.pos')],
  ])('identical rows behind a view are written where %s keeps to its row', async (_, setup) => {
    const { user, other } = await open(`${ALIKE}; ${setup}`, VIEW);
    expect(await meta(user, 'SET 2..3 done = true', 'APPLY', 'SHOW')).toHaveLength(4);
    expect(await other.rows(`${DONE} ORDER BY 1`)).toEqual([['b'], ['c']]);
    await meta(user, 'UNDO', 'APPLY');
    expect(await other.rows(DONE)).toEqual([]);
  });

  test.each([
    ['another row', 'update', 'UPDATE list SET done = NEW.done WHERE pos = OLD.pos + 1', 'SET 2 done = true'],
    ['several rows', 'update', 'UPDATE list SET done = NEW.done WHERE done = OLD.done', 'SET 2 done = true'],
    ['no row', 'delete', 'NULL', 'DELETE 2'],
    [
      'the keys of others',
      'delete',
      'DELETE FROM list WHERE pos = OLD.pos; UPDATE list SET pos = pos - 1',
      'DELETE 1, 2',
    ],
  ])('an INSTEAD OF trigger that writes %s is refused', async (_, event, body, command) => {
    const { user, other } = await open(`${ALIKE}; ${instead(event, body)}`, VIEW);
    const before = await other.rows(ALL);
    await meta(user, command);
    expect(await user.failure('META APPLY')).toMatchObject({ code: '0A000' });
    expect(await other.rows(ALL)).toEqual(before);
  });

  test.each(['COMMIT', 'SET CONSTRAINTS ALL IMMEDIATE'])('a deferred trigger is followed after %s', async (ending) => {
    const { user } = await open(`${TABLE}; ${ROWS}; ${deferring(CLOSE_GAP)}`, 'SELECT done FROM list ORDER BY pos');
    await user.query('BEGIN; META DELETE 1; META APPLY; META SET 2 done = true');
    await user.query(ending);
    await meta(user, 'APPLY');
    expect(await user.rows(DONE)).toEqual([['b']]);
  });

  test('a row that cannot be followed past a deferred trigger is not written', async () => {
    const { user, other } = await open(`${ALIKE}; ${deferring(CLOSE_GAP)}`, VIEW);
    await user.query('BEGIN; META DELETE 1; META APPLY; META SET 2 done = true; COMMIT');
    expect(await user.failure('META APPLY')).toMatchObject({ code: '40001' });
    expect(noticeText(user)).toContain('row 2: done');
    expect(await other.rows(DONE)).toEqual([]);
  });
});
