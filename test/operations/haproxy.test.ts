import { join } from 'node:path';
import { describe, expect, it, type TestContext } from 'vitest';
import { englishMessages, environment, launch, launchProxy, MESSAGES, ROOT, scratchFolder } from '../cli/support.js';
import { useDatabase } from '../support/database.js';
import { need } from '../support/programs.js';
import { editMessage, untilServing } from './support.js';

describe('two replicas behind HAProxy', () => {
  const database = useDatabase(18, { setup: MESSAGES });

  async function startCluster(context: TestContext) {
    const haproxy = need(context, 'haproxy');
    const replicas = await Promise.all(
      [1, 2].map(() => launchProxy(['--upstream', database.upstream, '--shutdown-grace', '2min'])),
    );
    const host = scratchFolder();
    const env = environment({ FRONTEND: join(host, '.s.PGSQL.5432') });
    for (const [index, { port, http }] of replicas.entries()) {
      Object.assign(env, {
        [`REPLICA_${index + 1}`]: `127.0.0.1:${port}`,
        [`HEALTH_PORT_${index + 1}`]: new URL(http).port,
      });
    }
    launch(haproxy, ['-db', '-f', join(ROOT, 'config/haproxy.cfg')], { env });
    await untilServing({ ...database.direct, host, port: 5432 });

    /** The clients that each replica holds. */
    const clients = () =>
      Promise.all(
        replicas.map(async ({ http }) =>
          Number(/^pgmeta_connections_open (\d+)/m.exec(await (await fetch(`${http}/metrics`)).text())[1]),
        ),
      );
    return { address: { host, port: 5432 }, replicas, clients };
  }

  it('serves an edit on each replica', async (context) => {
    const { address, clients } = await startCluster(context);
    const [first, second] = [await database.connect(address), await database.connect(address)];
    await expect.poll(clients, { timeout: 30_000 }).toEqual([1, 1]);
    await Promise.all([editMessage(first, 1, 'one'), editMessage(second, 2, 'two')]);
    expect(await englishMessages(await database.connectDirect())).toEqual(['one', 'two']);
  });

  it.for(['SELECT pg_sleep(50)', 'META EDIT SELECT id, pg_sleep(50) FROM messages'])(
    'cancels %s through the other replica',
    async (statement, context) => {
      const { address, replicas, clients } = await startCluster(context);
      const direct = await database.connectDirect();
      const { user, database: name } = database.direct;
      const psql = launch(need(context, 'psql'), ['-X', '-h', address.host, '-U', user, '-d', name, '-c', statement]);
      const sleeping =
        "SELECT count(*) FROM pg_stat_activity WHERE datname = current_database() AND wait_event = 'PgSleep'";
      await expect.poll(() => direct.value(sleeping), { timeout: 30_000 }).toBe('1');
      await expect.poll(clients, { timeout: 30_000 }).toContain(0);
      // A replica that is stopping accepts no connection, so the cancel cannot go through it.
      const holder = replicas[(await clients()).indexOf(1)];
      holder.child.kill('SIGTERM');
      await holder.waitFor(/stopping/);

      psql.child.kill('SIGINT');
      await psql.waitFor(/canceling statement due to user request/);
      expect(await holder.exited).toBe(0);
    },
  );
});
