/** Bundles the grid's page, with its libraries, into dist/http/page. */
import { readFile } from 'node:fs/promises';
import { fileURLToPath } from 'node:url';
import { build } from 'esbuild';

const root = new URL('..', import.meta.url);

/** The minifier drops the libraries' own notices, and their licences ask that one goes with every copy. */
async function notice(library: string, file: string): Promise<string> {
  const licence = await readFile(new URL(`node_modules/${library}/${file}`, root), 'utf8');
  return `/*! Includes ${library}.\n\n${licence.trim()}\n*/`;
}

const jsoncParser = await notice('jsonc-parser', 'LICENSE.md');

await build({
  absWorkingDir: fileURLToPath(new URL('src/http/page', root)),
  entryPoints: [{ in: 'main.ts', out: 'page' }, 'page.css', 'index.html', 'root.html', 'icon.svg'],
  outdir: fileURLToPath(new URL('dist/http/page', root)),
  loader: { '.html': 'copy', '.svg': 'copy' },
  banner: { js: jsoncParser },
  bundle: true,
  minify: true,
  format: 'esm',
  mainFields: ['module', 'main'],
  target: ['chrome123', 'firefox120', 'safari17.5'],
  logLevel: 'warning',
});
