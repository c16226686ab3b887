import { randomBytes } from 'node:crypto';
import { describe, expect, it } from 'vitest';
import { useDatabase, VERSIONS } from '../support/database.js';
import { copyDone, frame, int16, int32, play, Q, show, WireClient } from '../support/wire.js';

describe.each(VERSIONS)('on PostgreSQL %i, the proxy leaves alone', (version) => {
  const database = useDatabase(version, {
    setup: 'CREATE TABLE t (n int); CREATE PUBLICATION everything FOR ALL TABLES',
  });

  it('the fast-path call', async () => {
    const admin = await database.connectDirect();
    const oid = Number(await admin.value("SELECT 'int4div'::regproc::oid"));
    const divide = (by: number) =>
      frame('F', int32(oid), int16(1), int16(1), int16(2), int32(4), int32(84), int32(4), int32(by), int16(1));
    const script = [divide(2), Q('/* meta */ SELECT 1'), divide(0), Q('/* meta */ SELECT 2')];
    const expected = await play(database.direct, script);
    expect(expected[0]).toBe('V <0><0><0><4><0><0><0>*');
    expect(await play(database.proxied, script)).toEqual(expected);
  });

  it('LISTEN on an idle connection', async () => {
    using client = await WireClient.login(database.proxied);
    await client.ask(Q('LISTEN news'));
    await (await database.connectDirect()).query("NOTIFY news, 'META HELP'");
    expect((await client.until('A')).map(show)).toEqual(['A news<0>META HELP<0>']);
  });

  it('the negotiation of the protocol version', async () => {
    const negotiate = async (address: typeof database.direct) => {
      using client = await WireClient.open(address);
      const replies = await client.logIn(address, { '_pq_.unknown': 'on' }, 9);
      return replies.filter(({ type }) => type !== 'K').map(show);
    };
    expect(await negotiate(database.proxied)).toEqual(await negotiate(database.direct));
  });

  it('logical replication', async () => {
    using client = await WireClient.login(database.proxied, { replication: 'database' });
    const slot = `slot_${randomBytes(4).toString('hex')}`;
    await client.ask(Q(`CREATE_REPLICATION_SLOT ${slot} TEMPORARY LOGICAL pgoutput NOEXPORT_SNAPSHOT`));
    await (await database.connectDirect()).query('INSERT INTO t VALUES (271828)');
    client.send(Q(`START_REPLICATION SLOT ${slot} LOGICAL 0/0 (proto_version '1', publication_names 'everything')`));
    let replies = await client.until('W');
    while (replies.length > 0 && !replies[0].body.includes('271828')) replies = await client.until('d');
    expect(replies).toHaveLength(1);
    expect((await client.ask(copyDone)).slice(-2)).toEqual(['C START_REPLICATION<0>', 'Z I']);
    // The server would drop it only some time after the close, and until then the database cannot be dropped.
    expect(await client.ask(Q(`DROP_REPLICATION_SLOT ${slot}`))).toEqual(['C DROP_REPLICATION_SLOT<0>', 'Z I']);
  });

  it('physical replication', async () => {
    const admin = await database.connectDirect();
    const start = await admin.value('SELECT pg_current_wal_flush_lsn()');
    await admin.query('INSERT INTO t VALUES (1)');
    using client = await WireClient.login(database.proxied, { replication: 'true' });
    client.send(Q(`START_REPLICATION PHYSICAL ${start}`));
    expect((await client.until('d')).map((reply) => show(reply).slice(0, 3))).toEqual(['W <', 'd w']);
    expect((await client.ask(copyDone)).slice(-2)).toEqual(['C START_REPLICATION<0>', 'Z I']);
  });
});
