import assert from 'node:assert/strict';
import { spawnSync } from 'node:child_process';
import { copyFileSync, readFileSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { EVERY_PART, writeExamples } from './examples.js';

const { devDependencies } = JSON.parse(readFileSync(new URL('../../package.json', import.meta.url), 'utf8'));

/** What an application would install beside pgmeta. ts-jest needs the compiler's API, which TypeScript 7 lacks. */
export const TOOLS: readonly string[] = [
  ...['pg14', 'vitest', '@types/pg'].map((name) => `${name}@${devDependencies[name]}`),
  ...['pg@8', 'jest@30', 'ts-jest@29', 'typescript@6', 'prisma@7', '@prisma/client@7', '@prisma/adapter-pg@7'],
];

const EVERY_PART_TEST = `
const { Client } = require('pg');
const { startDatabase } = require('pgmeta');

test('every part loads', async () => {
  const db = await startDatabase({ version: 14 });
  const client = new Client(db.url);
  await client.connect();
  await require('./every-part.cjs')(client, db.httpUrl).finally(() => client.end().then(db.close));
}, 60_000);`;

const PRISMA_FILES = {
  'schema.prisma': `
    generator client {
      provider = "prisma-client-js"
    }
    datasource db {
      provider = "postgresql"
    }
    model posts {
      id   String   @id @default(dbgenerated("uuidv7()")) @db.Uuid
      tags String[]
    }`,
  'posts.sql': 'CREATE TABLE posts (id uuid PRIMARY KEY DEFAULT uuidv7(), tags text[]);',
  'prisma.mjs': `
    import { PrismaPg } from '@prisma/adapter-pg';
    import { PrismaClient } from '@prisma/client';

    const prisma = new PrismaClient({ adapter: new PrismaPg({ connectionString: process.env.DATABASE_URL }) });
    const { id } = await prisma.posts.create({ data: { tags: ['b', 'a'] } });
    const rows = await prisma.$queryRaw\`
      SELECT array_sort(tags) AS sorted, uuid_extract_version(id) AS version FROM posts WHERE id = \${id}::uuid\`;
    console.log(JSON.stringify(rows));
    await prisma.$disconnect();`,
};

/** Gives all that the command prints. One that does not exit by itself fails at the time limit. */
function npx(cwd: string, args: readonly string[], variables: NodeJS.ProcessEnv = {}): string {
  const env = { ...process.env, NO_COLOR: '1', ...variables };
  const { status, stdout, stderr } = spawnSync('npx', ['--no', '--', ...args], {
    cwd,
    env,
    encoding: 'utf8',
    timeout: 90_000,
  });
  assert.equal(status, 0, `${args.join(' ')}\n${stdout}${stderr}`);
  return stdout + stderr;
}

export function checkRunners(project: string): void {
  writeExamples(project);
  copyFileSync(EVERY_PART, join(project, 'every-part.cjs'));
  writeFileSync(join(project, 'parts.jest.test.js'), EVERY_PART_TEST);
  const runs: [command: string[], verdict: RegExp][] = [
    [['vitest', 'run', 'notes.vitest'], /Tests +1 passed/],
    [['jest', 'notes.jest', 'parts.jest'], /Tests: +2 passed/],
    [['jest', '--preset', 'ts-jest', 'notes.ts-jest'], /Tests: +1 passed/],
    [[process.execPath, '--test', 'notes.node.test.mjs'], /pass 1/],
  ];
  for (const [command, verdict] of runs) {
    const printed = npx(project, command);
    assert.match(printed, verdict);
    // What the runners say of a handle that is left open, and Node of anything unusual.
    assert.doesNotMatch(printed, /did not exit|failed to exit|prevents|Warning/);
  }
}

export function checkPrisma(project: string): void {
  for (const [name, content] of Object.entries(PRISMA_FILES)) writeFileSync(join(project, name), content);
  // Prisma would fetch the engine for migrations, which are not used here, and look for news of itself.
  npx(project, ['prisma', 'generate'], { PRISMA_SCHEMA_ENGINE_BINARY: '/bin/false', CHECKPOINT_DISABLE: '1' });
  const flags = ['--server-version', '14', '--functions', 'always', '--init', 'posts.sql'];
  const printed = npx(project, ['pgmeta', 'run', ...flags, '--', process.execPath, 'prisma.mjs']);
  assert.equal(printed, '[{"sorted":["a","b"],"version":7}]\n');
}
