import { describe, expect, it } from 'vitest';
import { post } from '../http/support.js';
import { useDatabase, VERSIONS } from '../support/database.js';
import { B, cancelRequest, copyData, copyDone, E, H, P, PBE, Q, S, show, WireClient } from '../support/wire.js';

describe.each(VERSIONS)("on PostgreSQL %i, the grid's work on a client's connection", (version) => {
  const database = useDatabase(version, {
    setup: 'CREATE TABLE t (id int PRIMARY KEY, n int); INSERT INTO t VALUES (1, 0); CREATE TABLE sink (n int)',
  });

  async function open() {
    const client = await WireClient.login(database.proxied);
    const url = String(/http:[\w./:-]+/.exec(String(await client.ask(Q('META EDIT TABLE t')))));
    async function apply(value: string) {
      const { revision } = await post(url, { kind: 'stage', cells: [[1, 1, value]], newRows: [] });
      return post(url, { kind: 'apply', revision });
    }
    return { client, apply };
  }

  it.each([
    ['a batch', [PBE('SELECT 1'), H], 'C', [S], '1'],
    ['a batch that the server has not seen', [PBE("META SELECT format('x')"), H], 'C', [S], '2'],
    ['a failed batch', [PBE('SELECT 1/0'), H], 'E', [S], '3'],
    ['a COPY', [Q('COPY sink FROM STDIN'), copyData('1\n')], 'G', [copyDone], '4'],
    ['an extended COPY', [PBE('COPY sink FROM STDIN'), S], 'G', [copyDone, S], '5'],
  ])('waits for the end of %s', async (_, start, reply, finish, value) => {
    const { client, apply } = await open();
    using _closed = client;
    client.send(...start);
    await client.until(reply);
    expect(await apply(value)).toMatchObject({ status: 409, code: '55006' });
    await client.ask(...finish);
    expect((await apply(value)).status).toBe(200);
  });

  it('does not make the client miss a cancel of the statement that waits behind it', async () => {
    const { client, apply } = await open();
    using _closed = client;
    const [blocker, observer] = [await database.connectDirect(), await database.connect()];
    const heard = async () => Number(Object.fromEntries(await observer.rows('META STATUS'))['bytes from clients']);
    await blocker.query('BEGIN; SELECT FROM t FOR UPDATE');
    const applying = apply('7');
    await expect
      .poll(() =>
        blocker.value('SELECT count(*) FROM pg_locks WHERE pid = $1 AND NOT granted', [client.key.readInt32BE()]),
      )
      .toBe('1');
    const before = await heard();
    client.send(Q(`DELETE FROM t ${' '.repeat(100_000)}`));
    await expect.poll(heard).toBeGreaterThan(before + 100_000);
    using canceller = await WireClient.open(database.proxied);
    canceller.send(cancelRequest(client.key));
    expect(await client.ask()).toEqual([expect.stringContaining('57014'), 'Z I']);
    expect((await applying).code).toBe('57014');
  });

  it('leaves no trace: no message, and the unnamed statement and portal as they were', async () => {
    const { client, apply } = await open();
    using _closed = client;
    await client.ask(Q('BEGIN'));
    await client.ask(P('SELECT generate_series(1, 2)'), B(), E('', 1), S);
    expect(await apply('not a number')).toMatchObject({ status: 409, code: '22P02' });
    expect((await apply('6')).status).toBe(200);
    client.send(E(), B(), E('', 1), S);
    const row = (digit: number) => `D <0><1><0><0><0><1>${digit}`;
    expect((await client.until('Z')).map(show)).toEqual([row(2), 'C SELECT 1<0>', '2', row(1), 's', 'Z T']);
  });
});
