import type { TestContext } from 'vitest';
import { need } from '../support/programs.js';
import { installationOf } from '../support/servers.js';

/** PostgreSQL 18's psql or pg_dump where it is installed, else the one on the PATH. */
export function newestProgram(context: Pick<TestContext, 'skip'>, name: 'psql' | 'pg_dump') {
  const installation = installationOf(18);
  return installation ? `${installation}/bin/${name}` : need(context, name);
}
