/** The settings of a property test: a short run with a fixed seed, unless `npm run fuzz` asks for more. */
export function fuzzing(runs: number) {
  const { PGMETA_FUZZ_SEED = '1', PGMETA_FUZZ_FACTOR = '1' } = process.env;
  return { seed: Number(PGMETA_FUZZ_SEED), numRuns: runs * Number(PGMETA_FUZZ_FACTOR) };
}
