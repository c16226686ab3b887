/**
 * Replaces tsc's dist/cli/main.js with a bundle, since Node takes longer to load the modules one
 * by one than to do all the rest of start-up. The library stays as tsc wrote it.
 */
import { fileURLToPath } from 'node:url';
import { build } from 'esbuild';

await build({
  absWorkingDir: fileURLToPath(new URL('..', import.meta.url)),
  entryPoints: ['src/cli/main.ts'],
  // Two levels below the root, like every module that finds a file through import.meta.url.
  outdir: 'dist/cli',
  chunkNames: 'bundled-[name]-[hash]',
  bundle: true,
  // What the source imports on demand stays on demand.
  splitting: true,
  packages: 'external',
  platform: 'node',
  format: 'esm',
  target: 'node20',
  logLevel: 'warning',
});
