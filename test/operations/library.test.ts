import { mkdirSync, symlinkSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import pg from 'pg';
import { describe, expect, it, vi } from 'vitest';
import { EVERY_PART, writeExamples } from '../../scripts/package/examples.js';
import { ROOT, scratchFolder } from '../cli/support.js';
import { proxyFor, urlOf, useDatabase } from '../support/database.js';
import { run } from '../support/programs.js';

/** A project that depends on this checkout. */
function project() {
  const folder = scratchFolder();
  mkdirSync(join(folder, 'node_modules'));
  symlinkSync(ROOT, join(folder, 'node_modules/pgmeta'));
  symlinkSync(join(ROOT, 'node_modules/pg'), join(folder, 'node_modules/pg'));
  writeFileSync(join(folder, 'package.json'), '{ "type": "module" }');
  return folder;
}

describe('the library', () => {
  const database = useDatabase(14);

  // scripts/check-package.ts runs the manual's other examples, with test runners that this checkout does not have.
  it("passes the manual's example for an existing server", async () => {
    const cwd = project();
    writeExamples(cwd);
    const env = { ...process.env, DATABASE_URL: urlOf(database.direct) };
    const { code, stdout } = await run(process.execPath, ['--test', 'proxy.node.test.mjs'], { cwd, env });
    expect([code, stdout]).toEqual([0, expect.stringContaining('pass 1')]);
  });

  it.for(["require('pgmeta')", "import('pgmeta')"])('has all of its features after %s', async (load) => {
    const program = `
      const { Client } = require('pg');
      Promise.resolve(${load}).then(async ({ startProxy }) => {
        const proxy = await startProxy({ upstream: process.argv[1], listen: '127.0.0.1:0' });
        const client = new Client({ host: proxy.host, port: proxy.port, user: 'postgres', database: process.argv[2] });
        await client.connect();
        await require(${JSON.stringify(EVERY_PART)})(client, proxy.httpUrl);
        await client.query('DROP TABLE parts');
        await client.end();
        await proxy.close();
      });`;
    // As on Node before 20.19, require() cannot load an ES module, and a file is one only if its package says so.
    const flags = ['--no-experimental-require-module', '--no-experimental-detect-module'].filter((flag) =>
      process.allowedNodeEnvironmentFlags.has(flag),
    );
    const args = [...flags, '--input-type=commonjs', '--eval', program, database.upstream, database.direct.database];
    expect(await run(process.execPath, args, { cwd: project() })).toEqual({ code: 0, stdout: '', stderr: '' });
  });

  it.for([0, 10])('sends no error to a pool that has just ended, with a grace of %i', async (shutdownGrace) => {
    const proxy = await proxyFor({ upstream: database.upstream, shutdownGrace });
    const failed = vi.fn();
    const pool = new pg.Pool({ ...database.direct, port: proxy.port, host: proxy.host }).on('error', failed);
    await pool.query('SELECT 1');
    const removed = new Promise((resolve) => pool.once('remove', resolve));
    await pool.end();
    await Promise.all([proxy.close(), removed]);
    expect(failed).not.toHaveBeenCalled();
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
