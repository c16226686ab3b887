import type { Backend } from '../sql/backend.js';
import { formatAddress } from './net/address.js';
import type { Services } from './services.js';
import { packageVersion } from './version.js';

/** The rows of META STATUS that are about the proxy. */
export function statusRows({ settings, counters }: Services, backend: Backend): [name: string, value: string][] {
  const rows: [string, string | number | undefined][] = [
    ['pgmeta version', packageVersion()],
    ['server version', backend.setting('server_version')],
    ['upstream', formatAddress(settings.upstream.address)],
    ['open connections', counters.connectionsOpen],
    ['total connections', counters.connections],
    ['bytes from clients', counters.bytesFromClients],
    ['bytes from server', counters.bytesFromServer],
    ...Object.entries(counters.statements).map(([route, count]): [string, number] => [`${route} statements`, count]),
    ['edits opened', counters.edits.opened],
    ['edits applied', counters.edits.applied],
    ['edit conflicts', counters.edits.conflict],
  ];
  return rows.map(([name, value]) => [name, String(value)]);
}
