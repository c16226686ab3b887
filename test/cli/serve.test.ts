import { readFileSync } from 'node:fs';
import { join } from 'node:path';
import { describe, expect, it } from 'vitest';
import { useDatabase } from '../support/database.js';
import { launchProxy, MAIN, onTerminal, pgmeta, ROOT, scratchFile, scratchFolder } from './support.js';

describe('pgmeta --upstream', () => {
  const database = useDatabase(18);
  const { upstream } = database;

  it('proxies the server with settings from flags, variables and a file', async () => {
    const config = scratchFile('c.jsonc', JSON.stringify({ upstream: `postgres://ann:hunter2@${upstream}/shop` }));
    const proxy = await launchProxy(['--config', config, '--no-http'], { PGMETA_TAG: 'magic' });
    const client = await database.connect({ port: proxy.port });
    expect(await client.value("MAGIC SELECT format('%I', 'A b')")).toBe('"A b"');
    expect(proxy).toMatchObject({ upstream, http: undefined });
    expect(proxy.output()).not.toContain('hunter2');
  });

  it('prints its version', async () => {
    const { version } = JSON.parse(readFileSync(join(ROOT, 'package.json'), 'utf8'));
    expect(await pgmeta(['--version'])).toEqual({ code: 0, stdout: `${version}\n`, stderr: '' });
  });

  it.for([
    [['--upstrem', 'db'], /unknown option '--upstrem' \(Did you mean --upstream\?\)/],
    [['--listen'], /'--listen <HOST:PORT>' argument missing/],
    [['--max-connections', 'many'], /--max-connections must be a whole number above 0, not "many"/],
    [['--config', '/nonexistent/c.jsonc'], /cannot read \/nonexistent\/c.jsonc: no such file/],
    [['--trace', 'run', '--', 'true'], /--trace must be on or off, not "run"/],
    [['edti', 'SELECT 1'], /unknown command "edti"; did you mean "edit"\?/],
    [['--upstream', 'db', 'edit', 'SELECT 1'], /--upstream cannot come before a command/],
    [['edit', '--yes', '--dry-run', 'SELECT 1'], /--yes' cannot be used with .*--dry-run/],
  ] as const)('answers %j with one line', async ([args, message]) => {
    const { code, stdout, stderr } = await pgmeta([...args]);
    expect({ code, stdout }).toEqual({ code: 1, stdout: '' });
    expect(stderr).toMatch(/^pgmeta: .*\n$/);
    expect(stderr).toMatch(message);
  });

  it('says in one line that the port is in use', async () => {
    const taken = `127.0.0.1:${database.proxy.port}`;
    const { code, stderr } = await pgmeta(['--upstream', upstream, '--listen', taken]);
    expect(code).toBe(1);
    expect(stderr).toMatch(new RegExp(`^pgmeta: .*${taken}.* in use.*\n$`));
  });

  it('says in one line that the upstream is unreachable', async () => {
    const { code, stderr } = await pgmeta(['--upstream', scratchFolder(), '--listen', '127.0.0.1:0']);
    expect(code).toBe(1);
    expect(stderr).toMatch(/^pgmeta: cannot reach the upstream .*--if-unreachable warn.*\n$/);
  });

  it('can start before its upstream, and is healthy once that is there', async () => {
    const socket = `${scratchFolder()}:5432`;
    const proxy = await launchProxy(['--upstream', socket, '--if-unreachable', 'warn']);
    await expect.poll(proxy.output, { timeout: 30_000 }).toContain('listening anyway');
    expect((await fetch(`${proxy.http}/healthz`)).status).toBe(503);

    await launchProxy(['--upstream', upstream, '--listen', socket]);
    expect((await fetch(`${proxy.http}/healthz`)).status).toBe(200);
    expect(await (await database.connect({ port: proxy.port })).value('SELECT 1')).toBe('1');
  });

  async function stoppingInTransaction(signal: NodeJS.Signals) {
    const proxy = await launchProxy(['--upstream', upstream, '--shutdown-grace', '2min']);
    const client = await database.connect({ port: proxy.port });
    await client.query('BEGIN');
    proxy.child.kill(signal);
    await proxy.waitFor(/stopping/);
    return { proxy, client };
  }

  it.for(['SIGTERM', 'SIGINT'] as const)('lets an open transaction finish after %s', async (signal) => {
    const { proxy, client } = await stoppingInTransaction(signal);
    expect((await client.query('COMMIT')).command).toBe('COMMIT');
    expect(await proxy.exited).toBe(0);
  });

  it('stops waiting when it is signalled again', async () => {
    const { proxy } = await stoppingInTransaction('SIGINT');
    const insisting = setInterval(() => proxy.child.kill('SIGINT'), 100);
    await proxy.waitFor(/stopped without waiting/).finally(() => clearInterval(insisting));
    expect(await proxy.exited).not.toBe(0);
  });

  it('logs for people on a terminal', async (context) => {
    const terminal = onTerminal(context, [process.execPath, MAIN, '--upstream', upstream, '--listen', '127.0.0.1:0']);
    await terminal.waitFor(/^\[\d\d:\d\d:\d\d\] INFO: listening .*"port":\d+/m);
    terminal.type('\x03');
    expect(await terminal.exited).toBe(0);
  });

  it('traces messages at --log-level debug, and no values', async () => {
    const proxy = await launchProxy(['--upstream', upstream, '--log-level', 'debug']);
    const client = await database.connect({ port: proxy.port });
    await client.query('SELECT $1::text', ['hunter2']);
    proxy.child.kill();
    await proxy.exited;
    expect(proxy.output()).toMatch(/"level":20,.*"type":/);
    expect(proxy.output()).not.toContain('hunter2');
  });
});
