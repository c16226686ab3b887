import { existsSync, readdirSync } from 'node:fs';
import { join } from 'node:path';
import { describe, expect, it } from 'vitest';
import { connect } from '../support/database.js';
import { need, run } from '../support/programs.js';
import { englishMessages, launch, MAIN, onTerminal, workplace } from './support.js';

const DEMO = [MAIN, '--listen', '127.0.0.1:0'];

describe('the demo', () => {
  it('prints a psql line and statements that work, and Ctrl-C leaves nothing', async (context) => {
    const { env, leftovers } = workplace(context);
    const psql = need(context, 'psql');
    const terminal = onTerminal(context, [process.execPath, ...DEMO], { env: { ...env, PGSSLMODE: 'require' } });
    const [, url] = await terminal.waitFor(/^ {2}psql (\S+)\n/m);
    const statements = (await terminal.waitFor(/Ctrl-C/)).before.match(/(?<=^ {2})META .*;$/gm) ?? [];
    expect(statements).toHaveLength(3);

    const { code, stderr } = await run(psql, ['-X', '-v', 'ON_ERROR_STOP=1', url], {
      env,
      input: statements.join('\n'),
    });
    expect(code, stderr).toBe(0);
    const client = await connect({ connectionString: url });
    expect(await englishMessages(client)).toEqual(['Good morning', 'Hello world']);

    await client.query('META EDIT SELECT report FROM radio_log ORDER BY started');
    await client.query("META SET 2 report = '-09'");
    await client.query('META APPLY');
    expect(await client.value('SELECT array_agg(report ORDER BY started) FROM radio_log')).toBe('{599,-09,57,449}');
    expect(await client.value('META SELECT array_sort(tags) FROM posts WHERE id = 1')).toBe(
      '{explain,indexes,planner}',
    );

    await client.query('BEGIN');
    terminal.type('\x03');
    expect(await terminal.exited).toBe(0);
    expect(await leftovers()).toEqual([]);
  });

  it.for(['.', 'data/PG_VERSION', 'data/base/5'])(
    'leaves nothing after Ctrl-C as %s is made',
    async (file, context) => {
      const { folder, env, leftovers } = workplace(context);
      const terminal = onTerminal(context, [process.execPath, ...DEMO], { env });
      const exists = () => readdirSync(folder).some((name) => existsSync(join(folder, name, file)));
      await expect.poll(exists, { interval: 5, timeout: 50_000 }).toBe(true);
      terminal.type('\x03');
      expect(await terminal.exited).toBe(0);
      expect(await leftovers()).toEqual([]);
    },
  );

  it('leaves nothing after SIGKILL', async (context) => {
    const { env, leftovers } = workplace(context);
    const demo = launch(process.execPath, DEMO, { env });
    await demo.waitFor(/Ctrl-C/);
    demo.child.kill('SIGKILL');
    await expect.poll(leftovers, { interval: 200 }).toEqual([]);
  });

  it('leaves nothing when its port is in use, or after a hang-up', async (context) => {
    const { env, leftovers } = workplace(context);
    const first = launch(process.execPath, DEMO, { env });
    const [, address] = await first.waitFor(/postgres@(\S+)\/postgres/);
    const second = await run(process.execPath, [MAIN, '--listen', address], { env });
    expect(second).toMatchObject({ code: 1, stderr: expect.stringMatching(/^pgmeta: .* in use.*\n$/) });
    first.child.kill('SIGHUP');
    expect(await first.exited).toBe(0);
    expect(await leftovers()).toEqual([]);
  });
});
