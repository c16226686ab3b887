import { findProgram } from '../../test/support/programs.js';
import { pgbenchServer } from './pgbench.js';
import type { Rig, Target } from './rig.js';

/** PostgreSQL 18, and each proxy in front of it. A peer that is not installed is left out. */
export type Field = Readonly<Record<'direct' | 'pgmeta', Target> & Partial<Record<'HAProxy' | 'PgBouncer', Target>>>;

export async function startField(rig: Rig): Promise<Field> {
  const direct = await pgbenchServer(rig, 18);
  const [haproxy, pgbouncer] = ['haproxy', 'pgbouncer'].map((name) => {
    const program = findProgram(name);
    if (!program) console.log(`${name} is not installed, so it is left out (Debian: apt-get install ${name})`);
    return program;
  });
  return {
    direct,
    pgmeta: await rig.pgmeta(direct),
    ...(haproxy && { HAProxy: await rig.haproxy(haproxy, direct) }),
    ...(pgbouncer && { PgBouncer: await rig.pgbouncer(pgbouncer, direct) }),
  };
}
