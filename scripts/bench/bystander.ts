// A connection that repeats SELECT 1, in a process of its own, so that a busy client beside it does not count as a wait.
// Usage: bystander.ts URL. It answers each message with its longest wait so far, in milliseconds.

import { setTimeout } from 'node:timers/promises';
import pg from 'pg';

const client = new pg.Client(process.argv[2]).on('error', () => process.exit(1));
await client.connect();
await client.query('SELECT 1');

let longest = 0;
let asked: number | undefined;
process.on('message', () => process.send?.(Math.max(longest, performance.now() - (asked ?? performance.now()))));
process.on('disconnect', () => process.exit());
process.send?.(0);
for (;;) {
  asked = performance.now();
  await client.query('SELECT 1');
  longest = Math.max(longest, performance.now() - asked);
  asked = undefined;
  await setTimeout(2);
}
