// Measures pgmeta beside PostgreSQL, HAProxy and PgBouncer. Usage: npm run bench -- [PART …]

import { readdirSync } from 'node:fs';
import { cpus } from 'node:os';
import { findProgram } from '../../test/support/programs.js';
import { type Part, startField } from './field.js';
import { ROUNDS } from './report.js';
import { Rig } from './rig.js';

/** Each file of `parts` exports its parts by name. */
const PARTS: Record<string, Part> = {};
for (const file of readdirSync(new URL('parts', import.meta.url)).sort()) {
  Object.assign(PARTS, (await import(`./parts/${file}`)).parts);
}

function quit(message: string): never {
  console.error(message);
  process.exit(2);
}

const asked = process.argv.length > 2 ? process.argv.slice(2) : Object.keys(PARTS);
const parts = asked.map(
  (name) => PARTS[name] ?? quit(`there is no part "${name}": choose from ${Object.keys(PARTS).join(', ')}`),
);
if (process.platform !== 'linux') quit('the benchmark reads CPU time and memory from /proc, so it needs Linux');
for (const program of ['psql', 'pgbench']) if (!findProgram(program)) quit(`the benchmark needs ${program}`);

console.log(`${cpus().length} × ${cpus()[0]?.model}, Node ${process.version}`);
console.log(
  `Medians of ${ROUNDS} interleaved rounds, ± half their range. A ratio is the median of each round's ratio.`,
);
const rig = new Rig();
process.once('SIGINT', () => void rig.close().then(() => process.exit(130)));
try {
  const field = await startField(rig);
  for (const part of parts) await part(rig, field);
} finally {
  await rig.close();
}
