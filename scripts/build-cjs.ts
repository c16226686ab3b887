/**
 * Bundles the library as CommonJS, for `require` and for Jest, which by default can load no ES module, not even
 * through import(). Runs after tsc.
 */
import { readFile, writeFile } from 'node:fs/promises';
import { fileURLToPath } from 'node:url';
import { build } from 'esbuild';

const root = new URL('..', import.meta.url);
const read = (path: string): Promise<string> => readFile(new URL(path, root), 'utf8');

/** The dependencies that have no CommonJS form, and so go into the bundle, each with its licence. */
const INCLUDED = { 'psql-describe': 'LICENSE', 'get-east-asian-width': 'license' };

const notices = await Promise.all(
  Object.entries(INCLUDED).map(
    async ([name, file]) => `/*! Includes ${name}.\n\n${(await read(`node_modules/${name}/${file}`)).trim()}\n*/`,
  ),
);

await build({
  absWorkingDir: fileURLToPath(root),
  entryPoints: ['src/index.ts'],
  // Two levels below the root, like every module that finds a file through import.meta.url.
  outfile: 'dist/cjs/index.cjs',
  define: { 'import.meta.url': 'bundleUrl' },
  banner: {
    js: ["'use strict';", ...notices, "const bundleUrl = require('node:url').pathToFileURL(__filename).href;"].join(
      '\n',
    ),
  },
  bundle: true,
  external: Object.keys(JSON.parse(await read('package.json')).dependencies).filter((name) => !(name in INCLUDED)),
  // What the source imports on demand is then required on demand.
  supported: { 'dynamic-import': false },
  platform: 'node',
  format: 'cjs',
  target: 'node20',
  logLevel: 'warning',
});

// The types are those of the ES module, which a CommonJS file can borrow as long as it imports no value.
const esm = "'../index.js' with { 'resolution-mode': 'import' }";
const values = Object.keys(await import(new URL('dist/index.js', root).href));
const declarations = [
  `import type * as library from ${esm};`,
  `export type * from ${esm};`,
  ...values.map((name) => `export declare const ${name}: typeof library.${name};`),
];
await writeFile(new URL('dist/cjs/index.d.cts', root), `${declarations.join('\n')}\n`);
