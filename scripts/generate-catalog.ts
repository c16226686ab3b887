/**
 * Writes the tables of built-in types and keywords from the catalogs of real servers.
 * Give it one server of each supported major version:
 *
 *   npx tsx scripts/generate-catalog.ts postgres://postgres@localhost:5414 … postgres://postgres@localhost:5418
 */
import { writeFile } from 'node:fs/promises';
import pg from 'pg';

interface Catalog {
  readonly version: number;
  readonly types: readonly object[];
  readonly keywords: readonly string[];
}

// Only hand-assigned OIDs, those below 10000, are the same in every cluster.
const TYPES = `
  SELECT typname AS name, oid::int, typarray::int AS "arrayOid", format_type(oid, NULL) AS "sqlName"
    FROM pg_type
   WHERE oid < 10000 AND typtype <> 'c' AND oid NOT IN (SELECT typarray FROM pg_type)
   ORDER BY oid`;

async function readCatalog(connectionString: string): Promise<Catalog> {
  const client = new pg.Client({ connectionString });
  await client.connect();
  try {
    const version = await client.query(`SELECT current_setting('server_version_num')::int / 10000 AS major`);
    const keywords = await client.query(`SELECT word FROM pg_get_keywords() WHERE catcode <> 'U'`);
    const types: object[] = [];
    for (const type of (await client.query(TYPES)).rows) {
      const sortable = await client.query(`SELECT NULL::pg_catalog."${type.name}" ORDER BY 1`).then(
        () => true,
        () => false,
      );
      types.push({ ...type, sortable });
    }
    return { version: version.rows[0].major, types, keywords: keywords.rows.map(({ word }) => word) };
  } finally {
    await client.end();
  }
}

function typesModule(catalogs: readonly Catalog[]): string {
  const [first = [], ...others] = catalogs.map(({ types }) => types.map((type) => JSON.stringify(Object.values(type))));
  const shared = first.filter((row) => others.every((rows) => rows.includes(row)));
  return `type Row = readonly [name: string, oid: number, arrayOid: number, sqlName: string, sortable: boolean];

/** The types that are the same in every supported version. */
export const TYPE_ROWS: readonly Row[] = [
${shared.map((row) => `  ${restyle(row)},`).join('\n')}
];
`;
}

function keywordsModule(catalogs: readonly Catalog[]): string {
  const words = [...new Set(catalogs.flatMap(({ keywords }) => keywords))].sort();
  const rows = words.map((word) => {
    const versions = catalogs.filter(({ keywords }) => keywords.includes(word)).map(({ version }) => version);
    return `  ['${word}', [${Math.min(...versions)}, ${Math.max(...versions)}]],`;
  });
  const versions = catalogs.map(({ version }) => version);
  return `type Versions = readonly [first: number, last: number];

export const KNOWN_VERSIONS: Versions = [${Math.min(...versions)}, ${Math.max(...versions)}];

/** The words that need quotes as names, and the versions in which they do. */
export const KEYWORDS: ReadonlyMap<string, Versions> = new Map([
${rows.join('\n')}
]);
`;
}

/** A JSON array as the formatter would write it. */
function restyle(row: string): string {
  const values: unknown[] = JSON.parse(row);
  return `[${values.map((value) => (typeof value === 'string' ? `'${value}'` : value)).join(', ')}]`;
}

async function write(name: string, text: string): Promise<void> {
  const header = '// Written by scripts/generate-catalog.ts. Do not edit.\n\n';
  await writeFile(new URL(`../src/${name}.generated.ts`, import.meta.url), header + text);
}

const urls = process.argv.slice(2);
if (urls.length === 0) {
  console.error('usage: generate-catalog.ts URL…  (one server of each supported major version)');
  process.exit(2);
}
const catalogs = await Promise.all(urls.map(readCatalog));
await write('functions/builtins/types', typesModule(catalogs));
await write('sql/keywords', keywordsModule(catalogs));
