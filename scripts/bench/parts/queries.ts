import { startField } from '../field.js';
import { pgbenchServer, race, script } from '../pgbench.js';
import { printRatio } from '../report.js';
import type { Rig } from '../rig.js';

async function forwarding(rig: Rig): Promise<void> {
  const field = await startField(rig);
  const targets = { ...field, bare: await rig.bareRelay(field.direct) };
  for (const mode of ['simple', 'prepared']) {
    for (const clients of ['1', '16']) {
      const args = ['-S', '-M', mode, '-c', clients];
      const runs = Object.entries(targets).map(([name, target]) => [name, [target, args]]);
      const rates = await race(`pgbench ${args.join(' ')}`, Object.fromEntries(runs));
      const { pgmeta = [], bare = [], HAProxy, PgBouncer } = rates;
      printRatio('pgmeta / HAProxy', pgmeta, HAProxy, { atLeast: 0.9 });
      printRatio('pgmeta / PgBouncer', pgmeta, PgBouncer, clients === '1' ? { atLeast: 0.85 } : {});
      printRatio('pgmeta / bare Node relay', pgmeta, bare, { atLeast: 0.95 });
      printRatio('bare Node relay / HAProxy', bare, HAProxy);
    }
  }
}

async function lookalikes(rig: Rig): Promise<void> {
  const pgmeta = await rig.pgmeta(await pgbenchServer(rig, 18));
  const select = (alias: string): string => `SELECT abalance AS ${alias} FROM pgbench_accounts WHERE aid = :n`;
  const {
    plain,
    metadata = [],
    comments = [],
  } = await race('Untagged queries that look a little like tagged ones, through pgmeta', {
    plain: [pgmeta, script(rig, 'plain', select('balances'))],
    metadata: [pgmeta, script(rig, 'metadata', select('metadata'))],
    comments: [pgmeta, script(rig, 'comments', `/* metadata */ ${select('meta')} /*action='show',framework='rails'*/`)],
  });
  printRatio('metadata / plain', metadata, plain, { atLeast: 0.95 });
  printRatio('comments / plain', comments, plain, { atLeast: 0.95 });
}

async function localCalls(rig: Rig): Promise<void> {
  const server = await rig.server(18);
  const proxy = await rig.pgmeta(server);
  const call = (value: string): string => `/* meta */ SELECT format('|%-*s|%I|%L', 6, 'ab', 'Foo bar', ${value})`;
  const cases = [
    { title: 'A repeated local format call', args: script(rig, 'repeated', call('1')), atLeast: 1 },
    {
      title: 'A local format call whose text is new each time',
      args: script(rig, 'fresh', call(':big')),
      atLeast: 0.8,
    },
    {
      title: 'A prepared local format call with a parameter',
      args: ['-M', 'prepared', ...script(rig, 'prepared', call(':big::int'))],
    },
  ];
  for (const { title, args, atLeast } of cases) {
    const { direct, pgmeta = [] } = await race(title, { direct: [server, args], pgmeta: [proxy, args] });
    printRatio('pgmeta / direct', pgmeta, direct, { atLeast });
  }
}

export const parts = { forwarding, lookalikes, local: localCalls };
