import { spawn } from 'node:child_process';
import { once } from 'node:events';
import { onTestFinished } from 'vitest';
import type { ProxyOptions } from '../../src/index.js';

const PROGRAM = `
  const { startProxy } = await import(process.argv[1]);
  const proxy = await startProxy(JSON.parse(process.argv[2]));
  process.on('disconnect', () => process.exit());
  process.on('message', () => {
    gc();
    const { heapUsed, arrayBuffers } = process.memoryUsage();
    const sockets = process.getActiveResourcesInfo().filter((name) => name === 'TCPSocketWrap').length;
    process.send({ peakBytes: process.resourceUsage().maxRSS * 1024, liveBytes: heapUsed + arrayBuffers, sockets });
  });
  process.send(proxy.port);`;

/** Runs the built proxy in a process of its own for the running test, so that its memory can be measured. */
export async function spawnProxy(options: ProxyOptions) {
  const library = new URL('../../dist/index.js', import.meta.url).href;
  const settings = JSON.stringify({ listen: '127.0.0.1:0', http: false, ...options });
  const child = spawn(process.execPath, ['--expose-gc', '--input-type=module', '-e', PROGRAM, library, settings], {
    stdio: ['ignore', 'inherit', 'inherit', 'ipc'],
  });
  onTestFinished(() => void child.kill('SIGKILL'));
  const [port] = await once(child, 'message');
  return {
    address: { host: '127.0.0.1', port: port as number },
    async measure(): Promise<{ peakBytes: number; liveBytes: number; sockets: number }> {
      child.send('measure');
      return (await once(child, 'message'))[0];
    },
  };
}
