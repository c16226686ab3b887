// Runs one part, and stops all that it started, however it ends. Usage: run-part.ts PART

import { PARTS } from './all-parts.js';
import { ROUNDS, SECONDS_PER_RUN } from './report.js';
import { Rig } from './rig.js';

/** At least twice what the longest part takes. */
const MAX_SECONDS = (ROUNDS + 1) * 160 * Math.max(1, SECONDS_PER_RUN);

const rig = new Rig();
const interrupted = new Promise((_, reject) => {
  for (const event of ['uncaughtException', 'SIGINT', 'SIGTERM', 'disconnect']) process.on(event, reject);
  setTimeout(() => reject(`the part did not end within ${MAX_SECONDS} s`), MAX_SECONDS * 1000);
});
try {
  await Promise.race([PARTS[process.argv[2] ?? '']?.(rig), interrupted]);
} catch (error) {
  console.error(error);
  process.exitCode = 1;
}
await rig.close();
process.exit();
