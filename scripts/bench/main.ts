// Measures pgmeta beside PostgreSQL, HAProxy and PgBouncer. Usage: npm run bench -- [PART …]

import { fork } from 'node:child_process';
import { once } from 'node:events';
import { cpus } from 'node:os';
import { findProgram } from '../../test/support/programs.js';
import { PARTS } from './all-parts.js';
import { ROUNDS } from './report.js';

function quit(message: string): never {
  console.error(message);
  process.exit(2);
}

const asked = process.argv.length > 2 ? process.argv.slice(2) : Object.keys(PARTS);
for (const name of asked) {
  if (!Object.hasOwn(PARTS, name)) quit(`there is no part "${name}": choose from ${Object.keys(PARTS).join(', ')}`);
}
if (process.platform !== 'linux') quit('the benchmark reads CPU time and memory from /proc, so it needs Linux');
for (const program of ['psql', 'pgbench']) if (!findProgram(program)) quit(`the benchmark needs ${program}`);

console.log(`${cpus().length} × ${cpus()[0]?.model}, Node ${process.version}`);
console.log(
  `Medians of ${ROUNDS} interleaved rounds (more for pgbench), ± half their range. A ratio is the median of each round's ratio.`,
);

// Each part has a process and servers of its own, so that none is slowed or ended by what another leaves behind.
const failed: string[] = [];
for (const name of asked) {
  const start = performance.now();
  const [status] = await once(fork(new URL('run-part.ts', import.meta.url), [name]), 'exit');
  const seconds = Math.round((performance.now() - start) / 1000);
  console.log(`\n[${name} ${status === 0 ? 'took' : 'FAILED after'} ${seconds} s]`);
  if (status !== 0) failed.push(name);
}
if (failed.length > 0) {
  console.error(`\nThese parts failed: ${failed.join(', ')}`);
  process.exitCode = 1;
}
