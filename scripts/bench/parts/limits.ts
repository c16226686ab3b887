import { fork } from 'node:child_process';
import { once } from 'node:events';
import { existsSync } from 'node:fs';
import { setTimeout } from 'node:timers/promises';
import type pg from 'pg';
import { type Input, LIMIT_INPUTS, LIMIT_TABLES } from '../limit-inputs.js';
import { heading, milliseconds, printCheck } from '../report.js';
import { connectTo, cpuSeconds, memoryKilobytes, type Process, psql, type Rig, type Target, urlOf } from '../rig.js';

const SETTLING_MS = 10_000;
const MAX_GROWTH_MB = 100;

interface Figures {
  readonly alive: boolean;
  readonly outcome: string;
  readonly answerMs: number;
  readonly cpuMs: number;
  readonly waitMs: number;
  /** Of a connection that passes the proxy by, and so waits only for the machine. */
  readonly directWaitMs: number;
  readonly growthMb: number;
}

/** Starts a second connection. What it returns ends that, and gives its longest wait. */
async function standBy(target: Target): Promise<() => Promise<number>> {
  const bystander = fork(new URL('../bystander.ts', import.meta.url), [urlOf(target)]);
  const lost = once(bystander, 'exit').then(() => [Number.NaN]);
  await once(bystander, 'message');
  return async () => {
    bystander.send('report', () => {});
    const [waitMs] = await Promise.race([once(bystander, 'message'), lost]);
    bystander.kill();
    return waitMs;
  };
}

/** Resolves once the clients have left. `afterwards` then waits for the memory to come back. */
async function attempt(
  server: Target,
  proxy: Process,
  input: Input,
): Promise<{ readonly afterwards: Promise<Figures> }> {
  await psql(proxy, "META SELECT format('%s', 1)");
  const [longestWait, longestDirectWait] = await Promise.all([standBy(proxy), standBy(server)]);
  const running = (): boolean => existsSync(`/proc/${proxy.pid}`);
  const before = memoryKilobytes(proxy, 'VmRSS');

  const clients: pg.Client[] = [];
  let [outcome, answerMs, cpuMs] = ['', Number.NaN, Number.NaN];
  await input({
    async connect(): Promise<pg.Client> {
      const client = await connectTo(proxy);
      clients.push(client);
      return client;
    },
    async timed(step: () => Promise<string>): Promise<void> {
      const cpuBefore = cpuSeconds(proxy);
      answerMs = await milliseconds(async () => {
        outcome = await step();
      });
      if (running()) cpuMs = (cpuSeconds(proxy) - cpuBefore) * 1000;
    },
  });
  const usable = await Promise.all(clients.map((client) => client.query('SELECT 1').then(Boolean, () => false)));
  await Promise.all(clients.map((client) => client.end()));

  async function afterwards(): Promise<Figures> {
    const growth = (): number => (running() ? (memoryKilobytes(proxy, 'VmRSS') - before) / 1000 : Number.NaN);
    const deadline = performance.now() + SETTLING_MS;
    while (growth() > MAX_GROWTH_MB && performance.now() < deadline) await setTimeout(100);
    const [waitMs, directWaitMs] = await Promise.all([longestWait(), longestDirectWait()]);
    const alive = running() && usable.every(Boolean);
    const figures = { alive, outcome, answerMs, cpuMs, waitMs, directWaitMs, growthMb: growth() };
    await proxy.stop();
    return figures;
  }
  return { afterwards: afterwards() };
}

async function limits(rig: Rig): Promise<void> {
  heading('Inputs at and past the limits, each on a new proxy in front of PostgreSQL 14');
  const server = await rig.server(14);
  await psql(server, LIMIT_TABLES);
  const pending: Promise<Figures & { readonly name: string }>[] = [];
  for (const [name, input] of Object.entries(LIMIT_INPUTS)) {
    // INPUT=grid runs only those inputs.
    if (!new RegExp(process.env.INPUT ?? '').test(name)) continue;
    const { afterwards } = await attempt(server, await rig.pgmeta(server), input);
    pending.push(afterwards.then((figures) => ({ name, ...figures })));
  }

  const all = await Promise.all(pending);
  const line = (name: string, ...cells: readonly (string | number)[]): void => {
    const shown = cells.map((cell) => (typeof cell === 'number' ? cell.toFixed() : cell).padStart(13));
    console.log(`  ${name.padEnd(28)}${shown.join('')}`);
  };
  line('', 'alive', 'outcome', 'ms to answer', 'ms of CPU', 'longest wait', 'direct wait', 'MB kept');
  for (const { name, alive, outcome, answerMs, cpuMs, waitMs, directWaitMs, growthMb } of all) {
    line(name, alive ? 'yes' : 'NO', outcome, answerMs, cpuMs, waitMs, directWaitMs, growthMb);
  }
  const refused = all.filter(({ outcome }) => !outcome.includes('done'));
  printCheck('proxies or connections lost', all.filter(({ alive }) => !alive).length, { atMost: 0 });
  printCheck('ms to the slowest refusal', Math.max(0, ...refused.map(({ answerMs }) => answerMs)), { atMost: 1000 });
  printCheck("ms of a second connection's longest wait", Math.max(...all.map(({ waitMs }) => waitMs)), { atMost: 100 });
  printCheck('MB kept after ten seconds', Math.max(...all.map(({ growthMb }) => growthMb)), { atMost: MAX_GROWTH_MB });
}

export const parts = { limits };
