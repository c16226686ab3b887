import { findProgram } from '../../test/support/programs.js';
import { type Rig, run, type Target, urlOf } from './rig.js';

/** PostgreSQL 18, and each proxy in front of it. A peer that is not installed is left out. */
export type Field = Readonly<Record<'direct' | 'pgmeta', Target> & Partial<Record<'HAProxy' | 'PgBouncer', Target>>>;

export type Part = (rig: Rig, field: Field) => Promise<void>;

export async function startField(rig: Rig): Promise<Field> {
  const direct = await rig.server(18);
  await run('pgbench', ['-i', '-q', urlOf(direct)]);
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
