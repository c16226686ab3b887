// The least that Node can do for a forwarded message: one read and one write. It has no protocol logic and no
// backpressure, so it is fit only for pgbench. Usage: bare-relay.ts PORT UPSTREAM_PORT

import { connect, createServer, type OnReadOpts } from 'node:net';
import { descriptorOf, tryWrite, withOnRead } from '../../src/proxy/net/native.js';

const [port, upstreamPort] = process.argv.slice(2).map(Number) as [number, number];
const buffer = Buffer.allocUnsafeSlow(64 * 1024);

function copyingTo(descriptor = -1): OnReadOpts {
  return { buffer, callback: (length: number): boolean => tryWrite(descriptor, buffer, 0, length) === length };
}

createServer({ pauseOnConnect: true, noDelay: true }, (accepted) => {
  const onread = copyingTo(descriptorOf(accepted));
  const server = connect({ host: '127.0.0.1', port: upstreamPort, noDelay: true, onread }, () => {
    const client = withOnRead(accepted, copyingTo(descriptorOf(server)));
    client?.on('error', () => server.destroy()).on('end', () => server.end());
    server.on('close', () => client?.destroy());
  });
  server.on('error', () => accepted.destroy());
}).listen(port, '127.0.0.1');
