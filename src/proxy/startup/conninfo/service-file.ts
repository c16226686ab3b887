import { existsSync, readFileSync } from 'node:fs';
import { homedir } from 'node:os';
import { join } from 'node:path';
import { messageOf } from '../../../wire/error.js';
import { type Conninfo, toConninfo } from './parameters.js';

/** Where Debian's, Red Hat's and PostgreSQL's own builds keep the file for all users. */
const SYSTEM_FOLDERS = ['/etc/postgresql-common', '/etc/sysconfig/pgsql', '/usr/local/pgsql/etc'];

/** The parameters of a service, from the first of libpq's service files that defines it. */
export function readService(name: string, environment: NodeJS.ProcessEnv): Conninfo {
  const { PGSERVICEFILE, PGSYSCONFDIR, HOME } = environment;
  const personal = PGSERVICEFILE || join(HOME || homedir(), '.pg_service.conf');
  if (PGSERVICEFILE && !existsSync(personal)) throw new Error(`the service file ${personal} does not exist`);
  const shared = (PGSYSCONFDIR ? [PGSYSCONFDIR] : SYSTEM_FOLDERS).map((folder) => join(folder, 'pg_service.conf'));
  for (const path of [personal, ...shared].filter(existsSync)) {
    const service = readSection(path, name);
    if (service) return service;
  }
  throw new Error(`the service "${name}" is not defined in ${personal}, nor in a pg_service.conf for all users`);
}

function readSection(path: string, name: string): Conninfo | undefined {
  const lines = readFileSync(path, 'utf8')
    .split('\n')
    .map((line) => line.trim());
  const heading = lines.findIndex((line) => line.startsWith(`[${name}]`));
  if (heading === -1) return undefined;
  let service: Conninfo = {};
  for (const [index, line] of [...lines.entries()].slice(heading + 1)) {
    if (line.startsWith('[')) break;
    if (line === '' || line.startsWith('#')) continue;
    try {
      // In this file, unlike in a URL, the first of a repeated name counts.
      service = { ...readLine(line), ...service };
    } catch (error) {
      throw new Error(`${path}, line ${index + 1}: ${messageOf(error)}`);
    }
  }
  return service;
}

function readLine(line: string): Conninfo {
  const [, name, value = ''] = /^(\w+)=(.*)$/s.exec(line) ?? [];
  if (name === undefined) throw new Error('expected name=value, with no space before the "="');
  if (name === 'service') throw new Error('a service cannot name another');
  return toConninfo([[name, value]]);
}
