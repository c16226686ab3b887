import { chmodSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { describe, expect, it, onTestFinished, type TestContext } from 'vitest';
import { startProxy } from '../../src/index.js';
import { englishMessages, launch, MESSAGES, scratchFolder } from '../cli/support.js';
import { useDatabase } from '../support/database.js';
import { need } from '../support/programs.js';
import { editMessage, untilServing } from './support.js';

describe.for(['session', 'transaction'])('in front of PgBouncer in %s mode', (mode) => {
  const database = useDatabase(14);

  /** A pool of two server connections, which transaction mode then takes in turn. */
  async function connectThroughPool(context: TestContext) {
    const pgbouncer = need(context, 'pgbouncer');
    const { host, port, user, database: name } = database.direct;
    const direct = await database.connectDirect();
    await direct.query(MESSAGES);
    const folder = scratchFolder();
    chmodSync(folder, 0o777);
    writeFileSync(
      join(folder, 'pgbouncer.ini'),
      `[databases]\n${name} = host=${host} port=${port} user=${user}\n` +
        `[pgbouncer]\nunix_socket_dir = ${folder}\nlisten_port = 6432\nauth_type = any\n` +
        `pool_mode = ${mode}\ndefault_pool_size = 2\nserver_round_robin = 1\n`,
    );
    launch(pgbouncer, [...(process.getuid?.() === 0 ? ['-u', 'nobody'] : []), join(folder, 'pgbouncer.ini')]);
    await untilServing({ ...database.direct, host: folder, port: 6432 });

    const proxy = await startProxy({
      upstream: `${folder}:6432`,
      listen: '127.0.0.1:0',
      http: false,
      shutdownGrace: 0,
    });
    onTestFinished(() => proxy.close());
    const clients = [await database.connect({ port: proxy.port }), await database.connect({ port: proxy.port })];
    for (const statement of ['BEGIN', 'COMMIT']) for (const client of clients) await client.query(statement);
    const [client, neighbour] = clients;
    const backend = () => client.value('SELECT pg_backend_pid()');
    expect(new Set([await backend(), await backend()]).size).toBe(mode === 'transaction' ? 2 : 1);
    return { client, neighbour, direct };
  }

  it('answers and rewrites functions, in both protocols', async (context) => {
    const { client } = await connectThroughPool(context);
    for (let turn = 0; turn < 2; turn++) {
      expect(await client.value("META SELECT array_sort('{2,1}'::int[])")).toBe('{1,2}');
      expect(await client.value("META SELECT format('%I', $1::text)", ['A'])).toBe('"A"');
      expect(await client.value('META SELECT array_reverse(ARRAY[id, 0]) FROM messages WHERE id = $1', [2])).toBe(
        '{0,2}',
      );
    }
  });

  it('keeps the edits of two clients apart, and undoes one', async (context) => {
    const { client, neighbour, direct } = await connectThroughPool(context);
    await Promise.all([editMessage(client, 1, 'one'), editMessage(neighbour, 2, 'two')]);
    await client.query('META UNDO');
    await client.query('META APPLY');
    expect(await englishMessages(direct)).toEqual(['Good morning', 'two']);
  });

  it('recovers from a conflict and from an error, which leave nothing on a pooled connection', async (context) => {
    const { client, neighbour, direct } = await connectThroughPool(context);
    await client.query('META EDIT SELECT message FROM messages ORDER BY id');
    await client.query("META SET 1 message = 'mine'");
    await direct.query("UPDATE messages SET message = 'theirs' WHERE id = 1");
    expect((await client.failure('META APPLY')).code).toBe('40001');
    await editMessage(neighbour, 2, 'two');
    await client.query('META REFRESH');
    await client.query('META SET 3 message = NULL');
    expect((await client.failure('META APPLY')).code).toBe('23502');
    for (const other of [neighbour, neighbour, client]) {
      expect(await other.rows('SELECT name FROM pg_prepared_statements')).toEqual([]);
    }
    await client.query('META REVERT 3');
    await client.query('META APPLY');
    expect(await englishMessages(direct)).toEqual(['mine', 'two']);
  });
});
