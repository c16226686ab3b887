import { readdirSync, readFileSync } from 'node:fs';
import { dirname, join, relative, sep } from 'node:path';
import { fileURLToPath } from 'node:url';
import { expect, it } from 'vitest';

/** A folder of src may import only from folders in the rows below its own. The linter forbids cycles within one. */
const LAYERS = [
  ['cli'],
  ['index'],
  ['embedded'],
  ['proxy'],
  ['http'],
  ['meta'],
  ['functions', 'edit', 'schema', 'trace'],
  ['catalog'],
  ['sql'],
  ['wire'],
];

const source = fileURLToPath(new URL('../src', import.meta.url));
const folderOf = (path: string) => path.split(sep)[0].replace(/\.[jt]s$/, '');
const depthOf = (folder: string) => LAYERS.findIndex((layer) => layer.includes(folder));

it('imports point one way', () => {
  const files = readdirSync(source, { recursive: true, encoding: 'utf8' }).filter((path) => path.endsWith('.ts'));
  const imports = files.flatMap((file) =>
    [...readFileSync(join(source, file), 'utf8').matchAll(/(?:from |import\()'(\.[^']+)'/g)].map(([, specifier]) => ({
      file,
      from: folderOf(file),
      to: folderOf(relative(source, join(source, dirname(file), specifier))),
    })),
  );
  expect(imports.length).toBeGreaterThan(files.length);
  expect(files.filter((file) => depthOf(folderOf(file)) === -1)).toEqual([]);
  expect(imports.filter(({ from, to }) => from !== to && depthOf(to) <= depthOf(from))).toEqual([]);
});
