import { readdirSync, readFileSync } from 'node:fs';
import { dirname, join, sep } from 'node:path';
import { fileURLToPath } from 'node:url';
import { expect, it } from 'vitest';

/** A folder may import only from the folders in the rows below its own. */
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
/** The same within src/edit, whose own files are on top. */
const EDIT_STAGES = [[''], ['apply', 'lookup'], ['staging'], ['diff'], ['document'], ['records'], ['draft'], ['plan']];

const source = fileURLToPath(new URL('../src', import.meta.url));
const files = readdirSync(source, { recursive: true, encoding: 'utf8' }).filter((path) => path.endsWith('.ts'));

/** Imports of types count too, which the linter's own rule lets pass. */
const imports = new Map(
  files.map((file) => {
    const found = readFileSync(join(source, file), 'utf8').matchAll(/(?:from |import\(|^import )'(\.[^']+)\.js'/gm);
    return [file, [...found].map(([, specifier]) => join(dirname(file), `${specifier}.ts`))];
  }),
);

/** The imports among some files that do not point down, and the files that have no row. */
function faults(rows: string[][], among: string[], folderOf: (file: string) => string) {
  const depthOf = (file: string) => rows.findIndex((row) => row.includes(folderOf(file)));
  return among.flatMap((file) => {
    if (depthOf(file) === -1) return [`${file} is in no layer`];
    return (imports.get(file) ?? [])
      .filter((to) => among.includes(to) && folderOf(to) !== folderOf(file) && depthOf(to) <= depthOf(file))
      .map((to) => `${file} -> ${to}`);
  });
}

it('imports between the folders of src point down', () => {
  expect([...imports.values()].flat().length).toBeGreaterThan(files.length);
  expect(faults(LAYERS, files, (file) => file.split(sep)[0].replace(/\.ts$/, ''))).toEqual([]);
});

it("imports between an edit's stages point down", () => {
  const edit = files.filter((file) => file.startsWith(`edit${sep}`));
  expect(faults(EDIT_STAGES, edit, (file) => dirname(file).split(sep)[1] ?? '')).toEqual([]);
});

it('no imports form a circle', () => {
  const circles: string[] = [];
  const visited = new Set<string>();
  function visit(file: string, path: string[]) {
    if (path.includes(file)) circles.push([...path.slice(path.indexOf(file)), file].join(' -> '));
    if (visited.has(file)) return;
    visited.add(file);
    for (const next of imports.get(file) ?? []) visit(next, [...path, file]);
  }
  for (const file of files) visit(file, []);
  expect(circles).toEqual([]);
});
