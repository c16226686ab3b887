import type { Field } from '../field.js';
import { heading, interleave, printRatio, printSamples, type Samples } from '../report.js';
import { cpuSeconds, type Rig, run, type Target, urlOf } from '../rig.js';

const SECONDS = process.env.SECONDS_PER_RUN ?? '3';

interface Throughput {
  readonly perSecond: number;
  readonly cpuMicroseconds: number;
}

async function pgbench(target: Target, args: readonly string[]): Promise<Throughput> {
  const before = cpuSeconds(target);
  const output = await run('pgbench', ['-n', '-T', SECONDS, ...args, urlOf(target)]);
  const queries = Number(/actually processed: (\d+)/.exec(output)?.[1]);
  return {
    perSecond: Number(/tps = ([\d.]+)/.exec(output)?.[1]),
    cpuMicroseconds: ((cpuSeconds(target) - before) / queries) * 1e6,
  };
}

/** Prints throughput and the proxies' CPU time, and returns the throughput. */
async function race(
  title: string,
  runs: Record<string, readonly [Target, readonly string[]]>,
): Promise<Record<string, Samples>> {
  heading(title);
  const contestants = Object.entries(runs).map(([name, [target, args]]) => [name, () => pgbench(target, args)]);
  const results = Object.entries(await interleave<string, Throughput>(Object.fromEntries(contestants)));
  const rates = Object.fromEntries(results.map(([name, all]) => [name, all.map(({ perSecond }) => perSecond)]));
  const proxies = results.filter(([name]) => runs[name]?.[0].pid !== undefined);
  printSamples('queries/s', rates);
  printSamples(
    'µs of CPU a query',
    Object.fromEntries(proxies.map(([name, all]) => [name, all.map((one) => one.cpuMicroseconds)])),
  );
  return rates;
}

async function forwarding(rig: Rig, field: Field): Promise<void> {
  const targets = { ...field, bare: await rig.bareRelay(field.direct) };
  for (const mode of ['simple', 'prepared']) {
    for (const clients of ['1', '16']) {
      const args = ['-S', '-M', mode, '-c', clients];
      const runs = Object.entries(targets).map(([name, target]) => [name, [target, args]]);
      const rates = await race(`pgbench ${args.join(' ')}`, Object.fromEntries(runs));
      const { pgmeta = [], bare = [], HAProxy, PgBouncer } = rates;
      printRatio('pgmeta / HAProxy', pgmeta, HAProxy, { atLeast: 0.9 });
      printRatio('pgmeta / PgBouncer', pgmeta, PgBouncer, clients === '1' ? { atLeast: 0.85 } : {});
      printRatio('pgmeta / bare Node relay', pgmeta, bare);
      printRatio('bare Node relay / HAProxy', bare, HAProxy);
    }
  }
}

function script(rig: Rig, name: string, query: string): string[] {
  return ['-f', rig.file(`${name}.sql`, `\\set n random(1, 100000)\n\\set big random(1, 2000000000)\n${query};\n`)];
}

async function lookalikes(rig: Rig, { pgmeta }: Field): Promise<void> {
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

async function localCalls(rig: Rig, field: Field): Promise<void> {
  const call = (value: string): string => `/* meta */ SELECT format('|%-*s|%I|%L', 6, 'ab', 'Foo bar', ${value})`;
  const cases = [
    { title: 'A repeated local format call', args: script(rig, 'repeated', call('1')), atLeast: 1 },
    {
      title: 'A local format call whose text is new each time',
      args: script(rig, 'fresh', call(':big')),
      atLeast: 0.6,
    },
    {
      title: 'A prepared local format call with a parameter',
      args: ['-M', 'prepared', ...script(rig, 'prepared', call(':big::int'))],
    },
  ];
  for (const { title, args, atLeast } of cases) {
    const { direct, pgmeta = [] } = await race(title, { direct: [field.direct, args], pgmeta: [field.pgmeta, args] });
    printRatio('pgmeta / direct', pgmeta, direct, { atLeast });
  }
}

export const parts = { forwarding, lookalikes, local: localCalls };
