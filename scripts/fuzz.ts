// The property tests of the framer, the tag finder, the grammar, the pipelines and the functions, run for longer.
// Usage: npm run fuzz -- [FACTOR] [SEED]. A failure prints its example.
import { spawnSync } from 'node:child_process';
import { randomInt } from 'node:crypto';

const [factor = '50', seed = String(randomInt(2 ** 31))] = process.argv.slice(2);
if (!/^[1-9]\d*$/.test(factor) || !/^\d+$/.test(seed)) {
  console.error('usage: npm run fuzz -- [FACTOR] [SEED], both whole numbers');
  process.exit(2);
}
console.log(`${factor} times the usual runs, with seed ${seed}`);

const files = [
  'test/wire/framer.test.ts',
  'test/meta/tags.test.ts',
  'test/proxy/pipelines.test.ts',
  'test/functions/differential.test.ts',
];
const timeout = `--testTimeout=${Number(factor) * 60_000}`;
const { status } = spawnSync('vitest', ['run', '--config', 'config/vitest.config.ts', timeout, ...files], {
  stdio: 'inherit',
  env: { ...process.env, PGMETA_FUZZ_FACTOR: factor, PGMETA_FUZZ_SEED: seed },
});
process.exit(status ?? 1);
