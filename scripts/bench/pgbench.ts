import { heading, interleave, printSamples, ROUNDS, type Samples, SECONDS_PER_RUN } from './report.js';
import { cpuSeconds, type Rig, run, type Target, urlOf } from './rig.js';

/** The machine's speed drifts within seconds, so many short runs compare better than a few long ones. */
const RACES = 4 * ROUNDS + 1;

interface Throughput {
  readonly perSecond: number;
  readonly cpuMicroseconds: number;
}

/** A server with pgbench's tables. */
export async function pgbenchServer(rig: Rig, version: 14 | 18): Promise<Target> {
  const server = await rig.server(version);
  await run('pgbench', ['-i', '-q', urlOf(server)]);
  return server;
}

async function pgbench(target: Target, args: readonly string[]): Promise<Throughput> {
  const before = cpuSeconds(target);
  const output = await run('pgbench', ['-n', '-T', `${SECONDS_PER_RUN}`, ...args, urlOf(target)]);
  const queries = Number(/actually processed: (\d+)/.exec(output)?.[1]);
  return {
    perSecond: Number(/tps = ([\d.]+)/.exec(output)?.[1]),
    cpuMicroseconds: ((cpuSeconds(target) - before) / queries) * 1e6,
  };
}

/** Prints throughput and the proxies' CPU time, and returns the throughput. */
export async function race(
  title: string,
  runs: Record<string, readonly [Target, readonly string[]]>,
): Promise<Record<string, Samples>> {
  heading(title);
  const contestants = Object.entries(runs).map(([name, [target, args]]) => [name, () => pgbench(target, args)]);
  const results = Object.entries(await interleave<string, Throughput>(Object.fromEntries(contestants), RACES));
  const rates = Object.fromEntries(results.map(([name, all]) => [name, all.map(({ perSecond }) => perSecond)]));
  const proxies = results.filter(([name]) => runs[name]?.[0].pid !== undefined);
  printSamples('queries/s', rates);
  printSamples(
    'µs of CPU a query',
    Object.fromEntries(proxies.map(([name, all]) => [name, all.map((one) => one.cpuMicroseconds)])),
  );
  return rates;
}

export function script(rig: Rig, name: string, query: string): string[] {
  return ['-f', rig.file(`${name}.sql`, `\\set n random(1, 100000)\n\\set big random(1, 2000000000)\n${query};\n`)];
}
