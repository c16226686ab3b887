import { describe, expect, it } from 'vitest';
import { connect, useDatabase, VERSIONS } from '../support/database.js';
import { B, D, E, P, PBE, play, Q, S, WireClient } from '../support/wire.js';

describe.each(VERSIONS)('on PostgreSQL %i', (version) => {
  const database = useDatabase(version, {
    setup: "CREATE TABLE t (id int PRIMARY KEY, tags text[]); INSERT INTO t VALUES (1, '{b,a}')",
  });

  it.each([
    ["SELECT format('|%-*s|%I|%L', 6, 'ab', 'Foo bar', NULL)", ['|ab    |"Foo bar"|NULL']],
    ["SELECT * FROM parse_type('interval second(0)')", ['1186', '268435456']],
    ["SELECT array_sort('{3,NULL,1}'::int[], true)", ['{NULL,3,1}']],
  ])('answers %s with no trip to the server', async (query, row) => {
    const client = await connect(await database.through({}));
    const heard = async () => Object.fromEntries(await client.rows('META STATUS'))['bytes from server'];
    await client.query(`META SELECT substr('a', 1)`);
    const before = await heard();
    for (const text of [`META ${query}`, `/* meta */ ${query}`, `${query} /* META */;`]) {
      expect(await client.rows(text)).toEqual([row]);
      expect((await client.query({ text, rowMode: 'array', queryMode: 'extended' })).rows).toEqual([row]);
    }
    expect(await heard()).toBe(before);
  });

  it('META HELP has an example of each command and function that the grammar takes', async () => {
    const client = await database.connect();
    const { rows } = await client.query('META HELP');
    expect(rows.map(({ name }) => name)).toEqual(
      expect.arrayContaining(['HELP', 'JSON', 'EDIT', 'APPLY', 'format', 'array_sort']),
    );
    for (const { name, example } of rows) {
      expect(await client.value(`META HELP ${name}`)).toBe(name);
      const error = await client.query(example).then(
        () => undefined,
        (reason) => reason,
      );
      expect(error?.code, example).not.toBe('42601');
    }
  });

  it('META STATUS names the server and counts statements', async () => {
    const client = await connect(await database.through({}));
    await client.query("META SELECT format('x')");
    expect(Object.fromEntries(await client.rows('META STATUS'))).toMatchObject({
      'server version': await client.value('SHOW server_version'),
      upstream: database.upstream,
      'open connections': '1',
      'local statements': '1',
    });
  });

  it('META EXPLAIN gives the route, and runs nothing', async () => {
    const client = await database.connect();
    const explain = async (text: string, values?: unknown[]) => (await client.rows(`META EXPLAIN ${text}`, values))[0];
    expect(await explain("SELECT format('%s', 1)")).toEqual(['local', null]);
    expect(await explain('SELECT format($1, 1)', ['%s'])).toEqual(['local', null]);
    expect(await explain('SELECT id FROM t')).toEqual(['forward', 'SELECT id FROM t']);
    expect((await explain('DIFF'))[0]).toBe('command');
    expect(await explain('/* meta */ DELETE FROM t')).toEqual(['forward', 'DELETE FROM t']);
    const [route, sql] = await explain('SELECT array_sort(tags) FROM t');
    expect(route).toBe(version < 18 ? 'rewrite' : 'forward');
    expect(await (await database.connectDirect()).rows(String(sql))).toEqual([['{a,b}']]);
  });

  it.each([
    ['META STATSU', '42601', 'META STATUS', '6'],
    ['/* meta: edti */ TABLE t', '42601', 'META EDIT', '10'],
    ['META EDIT (fromat json) TABLE t', '42601', '"format"', '12'],
    ['META HELP aply', '42601', '"apply"', '11'],
    ['META', '42601', 'META HELP', undefined],
    ['META UPDATE t SET id = 2', '42601', '/* meta */', '6'],
    ['META INSERT INTO t VALUES (2)', '42601', '/* meta */', undefined],
    ['META DELETE FROM t', '42601', '/* meta */', undefined],
    ['META WITH gone AS (DELETE FROM t RETURNING id) TABLE gone', '0A000', '/* meta */', '6'],
    ['META SELECT 1 INTO other', '0A000', '/* meta */', '6'],
    ['META SELECT 1 /* meta: json */', '42601', 'Remove one', '15'],
    ['DELETE FROM t; COMMIT; COPY t FROM STDIN; META STATUS', '0A000', 'query of its own', undefined],
  ])('refuses %s with a hint', async (text, code, hint, position) => {
    const client = await database.connect();
    expect(await client.failure(text)).toMatchObject({
      code,
      hint: expect.stringContaining(hint),
      ...(position && { position }),
    });
    expect(await client.rows('SELECT id FROM t')).toEqual([['1']]);
  });

  it('says what is wrong with a call, not with its rewrite', async () => {
    const client = await database.connect();
    for (const command of ['META', 'META EDIT', 'META JSON']) {
      const error = await client.failure(`${command} SELECT id, array_sort(id) FROM t`);
      expect(error).toMatchObject({ code: '42883', message: expect.stringMatching(/array_sort|must be an array/) });
    }
  });

  it('META STATUS sees the changes that a ROLLBACK has staged again', async () => {
    const client = await database.connect();
    for (const text of ['META EDIT TABLE t', 'META DELETE 1', 'BEGIN', 'META APPLY', 'ROLLBACK'])
      await client.query(text);
    expect(await client.rows('META STATUS')).toContainEqual(['edit staged rows', '1']);
  });

  it('takes the values of options as EXPLAIN does', async () => {
    const client = await database.connect();
    expect(await client.rows("META EDIT (FORMAT 'json', expanded 'off') TABLE t")).toEqual(
      await client.rows('META SHOW (format json)'),
    );
  });

  it('reports an open quote, not the tag before it', async () => {
    const error = await (await database.connect()).failure("META SET 1 tags = 'open");
    expect(error).toMatchObject({ code: '42601', message: expect.stringContaining('unterminated'), position: '19' });
  });

  it('never runs a statement whose command it could not read', async () => {
    const client = await database.connect();
    // Only PostgreSQL 14 takes "1and".
    expect((await client.failure('DELETE FROM t WHERE id = 1and true /* meta: explain */')).code).toBe('42601');
  });

  it('refuses a command in a string whose meaning it could not keep', async () => {
    const replies = await play(database.proxied, [
      ...[PBE('DELETE FROM t'), Q('META STATUS; COMMIT')],
      Q("DELETE FROM t; SET standard_conforming_strings = off; SELECT '\\n'; META STATUS"),
      Q('SELECT FROM t'),
    ]);
    expect(replies.filter((line) => line.startsWith('E'))).toEqual(Array(2).fill(expect.stringContaining('0A000')));
    expect(replies.slice(-2)).toEqual(['C SELECT 1<0>', 'Z I']);
  });

  it('survives an expression too deep for its parser', async () => {
    const client = await database.connect();
    expect((await client.failure(`META SELECT 1${' + 1'.repeat(100_000)}`)).code).toBe('54001');
    expect(await client.value("META SELECT format('fine')")).toBe('fine');
  });

  it('takes another word for the tag', async () => {
    const client = await connect(await database.through({ tag: 'Magic' }));
    expect(await client.rows("magic SELECT * FROM parse_type('int')")).toEqual([['23', '-1']]);
    expect((await client.failure('/* MAGIC: hlep */')).hint).toContain('MAGIC HELP');
    expect((await client.failure('META HELP')).message).toBe('syntax error at or near "META"');
  });

  it('a command that fails rolls back its batch and aborts a transaction', async () => {
    const insert = PBE('INSERT INTO t VALUES (2)');
    const replies = await play(database.proxied, [
      ...[insert, PBE('META DIFF'), PBE('SELECT 1'), S],
      ...[Q('BEGIN'), insert, S, Q('META DIFF'), Q('META STATUS'), PBE('META STATUS'), S, Q('COMMIT')],
      Q('SELECT FROM t UNION ALL SELECT FROM pg_prepared_statements'),
    ]);
    expect(replies.filter((line) => /^[EZC]/.test(line)).map((line) => line.slice(0, 13))).toEqual([
      ...['C INSERT 0 1<', 'E ERROR 55000', 'Z I', 'C BEGIN<0>', 'Z T', 'C INSERT 0 1<', 'Z T'],
      ...[
        'E ERROR 55000',
        'Z E',
        'E ERROR 25P02',
        'Z E',
        'E ERROR 25P02',
        'Z E',
        'C ROLLBACK<0>',
        'Z I',
        'C SELECT 1<0>',
        'Z I',
      ],
    ]);
  });

  it('a command takes row limits and binary results', async () => {
    using client = await WireClient.login(database.proxied);
    await client.ask(Q('META EDIT SELECT id FROM t'));
    expect(await client.ask(P('META SHOW'), B({ portal: 'p', results: [1] }), E('p', 1), E('p', 1), S)).toEqual([
      ...['1', '2', 'D <0><2><0><0><0><4><0><0><0><1><0><0><0><1>1', 's', 'C SELECT 0<0>', 'Z I'],
    ]);
  });

  it('a prepared command never sends rows of a shape that the client has not been told', async () => {
    using client = await WireClient.login(database.proxied);
    await client.ask(Q('META EDIT SELECT id FROM t'));
    await client.ask(P('META SHOW', 'show'), D('S', 'show'), S);
    await client.ask(Q('META EDIT SELECT id, tags FROM t'));
    expect(await client.ask(B({ statement: 'show' }), E(), S)).toEqual(['2', expect.stringContaining('0A000'), 'Z I']);
    expect(await client.ask(B({ statement: 'show' }), D('P'), E(), S)).toContain('C SELECT 1<0>');
  });
});
