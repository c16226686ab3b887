// Runs every test file that has property tests for longer.
// Usage: npm run fuzz -- [FACTOR] [SEED]. A failure prints its example.
import { spawnSync } from 'node:child_process';
import { randomInt } from 'node:crypto';
import { readdirSync, readFileSync } from 'node:fs';
import { join } from 'node:path';

const [factor = '50', seed = String(randomInt(2 ** 31))] = process.argv.slice(2);
if (!/^[1-9]\d*$/.test(factor) || !/^\d+$/.test(seed)) {
  console.error('usage: npm run fuzz -- [FACTOR] [SEED], both whole numbers');
  process.exit(2);
}
console.log(`${factor} times the usual runs, with seed ${seed}`);

const files = readdirSync('test', { recursive: true, encoding: 'utf8' })
  .map((path) => join('test', path))
  .filter((path) => path.endsWith('.test.ts') && readFileSync(path, 'utf8').includes('/support/fuzzing.js'));
const timeout = `--testTimeout=${Number(factor) * 60_000}`;
const { status } = spawnSync('vitest', ['run', '--config', 'config/vitest.config.ts', timeout, ...files], {
  stdio: 'inherit',
  env: { ...process.env, PGMETA_FUZZ_FACTOR: factor, PGMETA_FUZZ_SEED: seed },
});
process.exit(status ?? 1);
