import { expect, type TestContext } from 'vitest';
import { type Address, urlOf } from '../support/database.js';
import { need, run } from '../support/programs.js';
import { installationOf } from '../support/servers.js';

/** PostgreSQL 18's psql or pg_dump where it is installed, else the one on the PATH. */
export function newestProgram(context: Pick<TestContext, 'skip'>, name: 'psql' | 'pg_dump') {
  const installation = installationOf(18);
  return installation ? `${installation}/bin/${name}` : need(context, name);
}

/** Undefined if pg_dump is older than the server. */
export async function dumpOf(context: TestContext, version: number, address: Address) {
  const program = newestProgram(context, 'pg_dump');
  if (Number(/\d+/.exec((await run(program, ['--version'])).stdout)) < version) return undefined;
  const { stdout, stderr } = await run(program, ['--schema-only', urlOf(address)]);
  expect(stderr).toBe('');
  return stdout.replace(/^\\(un)?restrict .*/gm, '');
}
