import { mkdirSync, readFileSync, symlinkSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { describe, expect, it } from 'vitest';
import { ROOT, scratchFolder } from '../cli/support.js';
import { urlOf, useDatabase } from '../support/database.js';
import { run } from '../support/programs.js';
import { imageOf, usesDocker } from '../support/servers.js';

/** A project that depends on this checkout. */
function project() {
  const folder = scratchFolder();
  mkdirSync(join(folder, 'node_modules'));
  symlinkSync(ROOT, join(folder, 'node_modules/pgmeta'));
  for (const name of ['vitest', 'pg', 'testcontainers']) {
    symlinkSync(join(ROOT, 'node_modules', name), join(folder, 'node_modules', name));
  }
  writeFileSync(join(folder, 'package.json'), '{ "type": "module" }');
  return folder;
}

/** Runs the files in the manual's section on vitest, with those of one of its subsections. */
async function runExample(subsection: string, variables: NodeJS.ProcessEnv) {
  const sections = readFileSync(join(ROOT, 'docs/library.md'), 'utf8').split(/^#+ /m);
  const text = sections.filter((section) => ['With vitest', subsection].includes(section.split('\n')[0])).join('');
  const cwd = project();
  for (const [, name, code] of text.matchAll(/^```ts\n\/\/ (\S+)\n(.*?)^```/gms)) writeFileSync(join(cwd, name), code);
  const env = { ...process.env, ...variables, NO_COLOR: '1' };
  // vitest's short default deadlines would make this a timed test, on a machine that other tests are loading.
  const args = [
    'node_modules/vitest/vitest.mjs',
    'run',
    ...['test', 'hook', 'teardown'].map((part) => `--${part}Timeout=40000`),
  ];
  const { code, stdout, stderr } = await run(process.execPath, args, { cwd, env });
  expect(code, stdout + stderr).toBe(0);
  // vitest reports there when something keeps it from exiting.
  expect(stderr).toBe('');
  return stdout;
}

describe('the library', () => {
  const database = useDatabase(14);

  it("passes the manual's vitest example on an existing server", async () => {
    expect(await runExample('Without testcontainers', { DATABASE_URL: urlOf(database.direct) })).toMatch(
      /Tests +1 passed/,
    );
  });

  it("passes the manual's vitest example with testcontainers", async ({ skip }) => {
    skip(!(await usesDocker()), 'needs a Docker engine');
    expect(await runExample('With testcontainers', { POSTGRES_IMAGE: imageOf(14) })).toMatch(/Tests +1 passed/);
  });

  it('runs two proxies in one process, silently, with no signal handlers, and lets it exit', async () => {
    const program = `
      import assert from 'node:assert/strict';
      import pg from 'pg';
      import { startProxy } from 'pgmeta';

      const [upstream, database] = process.argv.slice(1);
      const tags = ['one', 'two'];
      const proxies = await Promise.all(tags.map((tag) => startProxy({ upstream, listen: '127.0.0.1:0', tag })));
      for (const [index, proxy] of proxies.entries()) {
        const client = new pg.Client({ host: proxy.host, port: proxy.port, user: 'postgres', database }).on('error', () => {});
        await client.connect();
        assert.deepEqual((await client.query(tags[index] + " SELECT format('%L', 1)")).rows, [{ format: "'1'" }]);
        assert.equal((await fetch(proxy.httpUrl + '/metrics')).status, 200);
        assert.deepEqual(process.eventNames().filter((name) => String(name).startsWith('SIG')), []);
        await proxy[Symbol.asyncDispose]();
      }
      setTimeout(() => assert.fail('still open: ' + process.getActiveResourcesInfo()), 30_000).unref();`;
    const args = ['--input-type=module', '--eval', program, database.upstream, database.direct.database];
    expect(await run(process.execPath, args, { cwd: project() })).toEqual({ code: 0, stdout: '', stderr: '' });
  });
});
