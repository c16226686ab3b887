import { once } from 'node:events';
import { type AddressInfo, connect, createServer } from 'node:net';

/**
 * A port for a program that cannot pick its own. It is left in TIME_WAIT, so for the next minute
 * the system gives it to nobody else, while a server that names it can still bind it.
 */
export async function freePort(): Promise<number> {
  const probe = createServer((socket) => socket.end()).listen(0, '127.0.0.1');
  await once(probe, 'listening');
  const { port } = probe.address() as AddressInfo;
  await once(connect(port, '127.0.0.1').resume(), 'close');
  await once(probe.close(), 'close');
  return port;
}
