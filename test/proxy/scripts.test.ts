import { describe, expect, it } from 'vitest';
import { useDatabase, VERSIONS } from '../support/database.js';
import {
  B,
  C,
  copyData,
  copyDone,
  copyFail,
  D,
  E,
  frame,
  H,
  int32,
  P,
  PBE,
  type PlayOptions,
  play,
  Q,
  S,
  type Step,
} from '../support/wire.js';

// A comment-tagged call is plain SQL to PostgreSQL 18, so that server says what every reply must be.

const SETUP = `
  CREATE FUNCTION noisy() RETURNS int LANGUAGE plpgsql AS $$
  BEGIN
    RAISE NOTICE 'from inside';
    PERFORM pg_notify('news', 'hello'), set_config('application_name', 'noisy', false), set_config('TimeZone', 'Asia/Tokyo', false);
    RETURN 1;
  END $$;
  CREATE FUNCTION refuse() RETURNS trigger LANGUAGE plpgsql AS $$ BEGIN RAISE 'refused'; END $$;
  CREATE TABLE single AS SELECT 1 AS n;
  CREATE TABLE locked (n int);
  CREATE TRIGGER refuse BEFORE INSERT ON locked EXECUTE FUNCTION refuse()`;

const TABLE = [Q('CREATE TEMP TABLE t (n int)'), 'Z'];
const COUNT = Q('SELECT count(*) FROM t');
const times = <T>(count: number, items: T[]) => Array.from({ length: count }, () => items).flat();

/** Query strings of several statements, among them `tagged`. */
function mixed(variant: string, tagged: string, failing: string): Record<string, Step[]> {
  const insert = 'INSERT INTO t VALUES (1)';
  const strings = {
    'share a transaction': [
      `${insert}; ${tagged}; ${failing}; SELECT 1`,
      `${tagged} -- note\n; ${insert};; ${tagged};`,
    ],
    'with COMMIT': [`${insert}; ${tagged}; COMMIT; ${insert}; SELECT 1/0`],
    'with BEGIN': [
      `${insert}; ${tagged}; BEGIN; ${tagged}`,
      'ROLLBACK',
      `${tagged}; BEGIN ISOLATION LEVEL SERIALIZABLE`,
    ],
    'that need a real block or none': [
      `${insert}; ${tagged}; SAVEPOINT a`,
      `${tagged}; VACUUM t`,
      `${insert}; COMMIT PREPARED 'x'; ${tagged}`,
    ],
    'with a syntax error': [`${insert}; COMMIT; ${tagged}; SELEC`],
    'whose commit fails': ['ALTER TABLE t ADD UNIQUE (n) DEFERRABLE INITIALLY DEFERRED', `${insert}, (1); ${tagged}`],
  };
  return Object.fromEntries(
    Object.entries(strings).map(([name, texts]) => [
      `several statements ${name}${variant}`,
      [...TABLE, ...texts.map((text) => Q(text)), COUNT],
    ]),
  );
}

function scripts(tag: string): Record<string, Step[]> {
  const local = `${tag} SELECT format('%s-%I', 1, 'A b')`;
  const withParameter = `${tag} SELECT format('<%s>', $1::text)`;
  const failing = `${tag} SELECT format('%z', 1)`;
  const onRows = `${tag} SELECT array_sort(ARRAY[n, 2]) FROM generate_series(1, 3) n`;
  const quoting = `${tag} SELECT format('%I', 'a')`;
  const accented = `${tag} SELECT substr('é', 1, 1)`;
  const copy = PBE('COPY t FROM STDIN');
  return {
    'Describe with Flush and no Sync': [P(withParameter), D('S'), H, 'T', B({ values: ['x'] }), E(), H, 'C', S],
    'an error between tagged statements': [
      ...[...TABLE, PBE('INSERT INTO t VALUES (1)'), PBE(local), PBE('SELECT 1/0'), PBE(local), S, COUNT],
    ],
    'a tagged statement that fails in a batch': [
      ...[...TABLE, PBE('INSERT INTO t VALUES (1)'), PBE(failing), PBE('SELECT 1'), PBE(local), S, COUNT],
    ],
    'an empty string in a transaction': [Q('BEGIN'), Q(`${tag} SELECT format(''), format(NULL)`), Q('COMMIT')],
    'an error aborts the transaction': [Q('BEGIN'), Q(failing), Q(local), PBE(local), S, Q('COMMIT'), Q(local)],
    'a ROLLBACK in the same batch': [Q('BEGIN'), Q('SELECT 1/0'), PBE('ROLLBACK'), PBE(local), S],
    'a failed Parse after a tagged one': [P(local), S, P('SELEC'), S, B(), E(), S],
    'a failed tagged Parse after a plain one': [P('SELECT 1'), S, P(`${tag} SELECT format(`), S, B(), E(), S],
    'a tagged Query ends the unnamed statement': [P('SELECT 1'), S, Q(local), B(), E(), S],
    'a skipped Parse leaves the unnamed statement': [
      P(local),
      S,
      B({ statement: 'none' }),
      P('SELECT 2'),
      S,
      B(),
      E(),
      S,
    ],
    'a named statement is deallocated and prepared again': [
      P(withParameter, 's'),
      ...times(10, [B({ statement: 's', values: ['x'] }), E(), S]),
      ...[P(local, 's'), S, Q('DEALLOCATE s'), B({ statement: 's', values: ['x'] }), E(), S],
      ...[P(local, 's'), B({ statement: 's' }), E(), S, Q('EXECUTE s'), Q('DISCARD ALL'), B({ statement: 's' }), S],
    ],
    'a name passes to a plain statement': [
      ...[P(local, 's'), S, Q('DEALLOCATE s; PREPARE s AS SELECT 42'), B({ statement: 's' }), E(), S],
      ...[C('S', 's'), P(local, 's'), C('S', 's'), P('SELECT 43', 's'), B({ statement: 's' }), E(), S],
    ],
    'binary parameters and results': [
      P(`${tag} SELECT format('%s', $1), array_sort(ARRAY[$1, 2])`, '', [23]),
      ...[B({ values: [int32(7)], formats: [1], results: [1] }), D('P'), E(), S],
      ...[B({ values: [null], results: [0, 1] }), D('P'), E(), S],
    ],
    'malformed Binds': [
      ...[P(withParameter), B(), S, B({ values: ['x'], results: [0, 0] }), S],
      ...[B({ values: ['x'], formats: [0, 0] }), S, B({ values: [Buffer.of(0xc3)] }), S],
    ],
    'row limits': [
      P(local),
      B(),
      E('', 1),
      E('', 1),
      E(),
      S,
      P(onRows),
      B({ portal: 'p' }),
      ...times(3, [E('p', 2)]),
      S,
    ],
    'portals end with their transaction': [
      ...[P(local), B({ portal: 'p' }), S, E('p'), S],
      ...[Q('BEGIN'), P(local), B({ portal: 'p' }), S, E('p'), S, Q('COMMIT'), E('p'), S],
    ],
    'a slow query and 10,000 local answers': [Q('SELECT pg_sleep(0.2)'), ...times(5000, [Q(local), PBE(local), S])],
    'COPY with a Sync in its data': [...TABLE, copy, S, 'G', copyData('1\n'), copyDone, S, Q(local), COUNT],
    'COPY sent without waiting': [...TABLE, copy, S, copyData('1\n'), S, copyDone, S, Q(local), COUNT],
    'COPY that fails before CopyDone': [...TABLE, copy, S, copyData('x\n'), 'E', copyDone, S, Q(local), COUNT],
    'COPY that fails at CopyDone': [...TABLE, copy, S, copyData('x'), copyDone, S, Q(local), COUNT],
    'COPY that fails before it reads': [
      PBE('COPY locked FROM STDIN'),
      S,
      copyData('1\n'),
      copyDone,
      S,
      Q(local),
      Q(onRows),
    ],
    'COPY that the client gives up': [...TABLE, Q('COPY t FROM STDIN'), copyData('1\n'), copyFail, Q(local), COUNT],
    'two COPYs in one string': [
      ...[...TABLE, Q('COPY t FROM STDIN; COPY t FROM STDIN'), copyDone, S, copyData('1\n'), copyDone, Q(local), COUNT],
    ],
    'a tagged COPY': [...TABLE, Q(`${tag} COPY t FROM STDIN`), copyData('1\n'), copyDone, Q(`${tag} COPY t TO STDOUT`)],
    'a batch whose commit fails': [
      ...[Q('CREATE TEMP TABLE t (n int UNIQUE DEFERRABLE INITIALLY DEFERRED)'), PBE('INSERT INTO t VALUES (1), (1)')],
      ...[PBE(local), S, COUNT],
    ],
    ...mixed('', local, failing),
    // On 14 the proxy has to look the aggregate up, so it runs these strings a statement at a time.
    ...mixed(', in turn', `${tag} SELECT array_sort(array_agg(n)) FROM t`, failing),
    'several local statements': [Q(`${local}; ${local}; ${failing}; ${local}`)],
    'several statements behind an unfinished batch': [
      ...[...TABLE, PBE('BEGIN'), Q(`INSERT INTO t VALUES (1); ${local}`), Q('ROLLBACK'), COUNT],
      ...[PBE('INSERT INTO t VALUES (1)'), Q(`BEGIN; ${local}; ROLLBACK`), COUNT],
    ],
    'several statements with COPY': [...TABLE, Q(`COPY t FROM STDIN; ${onRows}`), copyData('1\n'), copyDone, COUNT],
    'a setting that an implicit transaction takes back': [
      ...[
        Q('SET quote_all_identifiers = on'),
        PBE('SET quote_all_identifiers = off'),
        PBE(quoting),
        PBE('SELECT 1/0'),
        S,
      ],
      Q(quoting),
    ],
    'the same query as the session changes': [
      // A reply is replayed from the fourth time on.
      ...times(3, [Q(quoting)]),
      ...[Q(quoting), Q(quoting), P('SELECT 1'), S, Q(quoting), B(), S, Q('BEGIN'), Q(quoting), Q(quoting)],
      ...[
        Q('SET LOCAL quote_all_identifiers = on'),
        Q(quoting),
        Q('SELECT 1/0'),
        Q(quoting),
        Q('ROLLBACK'),
        Q(quoting),
      ],
      ...[Q(accented), Q("SELECT set_config('client_encoding', 'LATIN1', false)"), Q(accented)],
    ],
    'settings that set_config changes': [
      ...[Q(quoting), P("SELECT Set_Config('quote_all_identifiers', $1, true)", 's'), S, Q(quoting), Q(quoting)],
      ...[B({ statement: 's', values: ['on'] }), E('', 1), PBE(quoting), S, Q(quoting)],
      ...[Q('BEGIN'), B({ statement: 's', values: ['on'] }), E(), S, Q(quoting), Q('COMMIT'), Q(quoting)],
      ...[PBE("SELECT set_config('client_encoding', 'LATIN1', false)"), PBE(accented), S],
    ],
    'a statement before a malformed message': [Q('SELECT 1'), Q(local), frame('?')],
    'several statements in a Parse': [P(`${local}; SELECT 1`), S],
    'error positions': [
      Q(`${tag} SELECT 'é😀', array_sort(ARRAY[n]), nothing FROM generate_series(1, 2) n`),
      Q(`SELECT '😀'; SELECT format('%s', nothing) ${tag}`),
      ...[P(`${tag} SELECT '😀' FORM x y`), S, P(`${tag} SELECT array_reverse(ARRAY[nothing])`), S],
    ],
    'backslashes without standard strings': [
      Q('SET escape_string_warning = off'),
      ...[PBE('SET standard_conforming_strings = off'), PBE(`${tag} SELECT format('a\\nb\\'')`), S],
      Q(`SELECT '\\'; meta help --'`),
    ],
    'text that only looks tagged': [
      Q(`SELECT 1 AS meta, '; meta help', $$/* meta */$$, 2 AS "/* meta: help */" /* /* meta */ */ /* metadata */`),
      Q("SELECT 1 -- x\n meta; SELECT E'\\'; meta \x01' /* other */ meta"),
      ...[Q("SELECT 'open; meta help"), PBE('SELECT $1::text /* a */ meta', { values: ['/* meta: help */'] }), S],
      Q(`SELECT ${'('.repeat(20_000)}1${')'.repeat(20_000)} /* a */ meta`),
      Q(Buffer.concat([Buffer.from("SELECT '"), Buffer.of(0xff), Buffer.from("' /* a */ meta")])),
    ],
    'a tag with no statement': [Q(tag), PBE(`${tag};`), S],
  };
}

const oracle = useDatabase(18, { setup: SETUP });

describe.each(VERSIONS)('through the proxy to PostgreSQL %i', (version) => {
  const database = useDatabase(version, { setup: SETUP });

  async function compare(script: Step[], options: PlayOptions = {}, expectedFrom = oracle) {
    const expected = await play(expectedFrom.direct, script, { settings: options.settings });
    expect(await play(database.proxied, script, options)).toEqual(expected);
    return expected;
  }

  describe('untagged', () => {
    it.each(Object.entries(scripts('')))('%s', async (_, script) => {
      await compare(script, {}, database);
    });
  });

  describe('tagged', () => {
    it.each(Object.entries(scripts('/* meta */')))('%s', async (_, script) => {
      await compare(script);
    });
  });

  it('gives the same replies when every message comes a byte at a time', async () => {
    const all = scripts('/* meta */');
    const names = ['an error between tagged statements', 'binary parameters and results', 'COPY sent without waiting'];
    for (const name of names) await compare(all[name], { cuts: [1] });
  });

  it('leaves it to the server whether a Query commits the batch before it', async () => {
    const script = [
      ...TABLE,
      PBE('INSERT INTO t VALUES (1)'),
      Q("/* meta */ SELECT format('x')"),
      PBE('SELECT 1/0'),
      S,
      COUNT,
    ];
    await compare(script, {}, database);
  });

  it('passes on a notification, a notice and new settings from a hidden query', async () => {
    const asynchronous = (replies: string[]) => replies.filter((line) => /^(A|S|N .*from inside)/.test(line));
    const query = 'SELECT n, noisy() FROM single';
    const expected = asynchronous(await play(database.direct, [Q('LISTEN news'), Q(query)]));
    expect(expected).toHaveLength(4);
    expect(asynchronous(await play(database.proxied, [Q('LISTEN news'), Q(`META EDIT ${query}`)]))).toEqual(expected);
  });

  describe.each([
    ['LATIN1', Buffer.of(0xe9, 0xdf)],
    // The second byte of the first character is a backslash.
    ['SJIS', Buffer.of(0x95, 0x5c, 0x82, 0xa0)],
  ])('in client encoding %s', (encoding, letters) => {
    const around = (before: string, after: string, text = letters) =>
      Buffer.concat([Buffer.from(before), text, Buffer.from(after)]);
    const script = (tag: string) => [
      Q(around(`${tag} SELECT format('%5s|%L', substr('`, "', 2), 1), 'x' AS x")),
      Q(around(`${tag} SELECT array_sort(ARRAY['`, "', n::text]), nothing FROM generate_series(1, 1) n")),
      Q(around(`${tag} SELECT format('%s', 1) AS "`, '"')),
      ...[PBE(`${tag} SELECT format('%-4s|', $1::text)`, { values: [letters] }), S],
    ];

    it.each(['', '/* meta */'])('reads and writes text with the tag "%s"', async (tag) => {
      const from = tag ? oracle : database;
      await compare(script(tag), { settings: { client_encoding: encoding } }, from);
      await compare([Q(`SET client_encoding = '${encoding}'`), ...script(tag)], {}, from);
      await compare([PBE(`SET client_encoding = '${encoding}'`), script(tag)[3], S], {}, from);
    });

    it('refuses a character that the encoding cannot hold', async () => {
      const query = Q("/* meta */ SELECT format('%s', U&'\\+01F600')");
      const replies = await compare([query], { settings: { client_encoding: encoding } });
      expect(replies[1]).toContain('22P05');
    });
  });

  it.each([
    ['UTF8', 0xc3],
    ['SJIS', 0x95],
  ])('refuses a clipped %s character', async (encoding, lead) => {
    const query = Q(Buffer.concat([Buffer.from("META SELECT format('"), Buffer.of(lead), Buffer.from("')")]));
    const replies = await play(database.proxied, [query], { settings: { client_encoding: encoding } });
    expect(replies).toEqual([expect.stringContaining('E ERROR 22021'), 'Z I']);
  });
});

it('heeds a search_path that only the server reports', async () => {
  const admin = await oracle.connectDirect();
  await admin.query(`
    CREATE SCHEMA shadow;
    CREATE DOMAIN shadow.uuid AS int;
    CREATE FUNCTION shadow.enter() RETURNS void LANGUAGE sql AS 'SET search_path = shadow, pg_catalog'`);
  const call = Q("/* meta */ SELECT to_regtype('uuid')::oid");
  const script = [call, Q('SELECT shadow.enter()'), call];
  expect(await play(oracle.proxied, script)).toEqual(await play(oracle.direct, script));
});
