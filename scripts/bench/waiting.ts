import { once } from 'node:events';
import { type AddressInfo, connect, createServer } from 'node:net';
import { setTimeout as sleep } from 'node:timers/promises';
import { milliseconds } from './report.js';
import { connectTo, type Rig, type Target } from './rig.js';

/** Long enough for the proxy to have sent all that does not wait for a reply. */
const DELAY_MS = 50;

/** Runs a statement, and gives the number of times that the proxy waited for the server. */
export type TripCounter = (statement: string) => Promise<number>;

/** Lends `use` a client of a new proxy, which reaches the server through a relay that delays replies. */
export async function countingTrips<Result>(
  rig: Rig,
  server: Target,
  use: (count: TripCounter) => Promise<Result>,
): Promise<Result> {
  let trips = 0;
  let answered = true;
  const relay = createServer((near) => {
    const far = connect(server.port, '127.0.0.1');
    near.on('data', () => {
      if (answered) trips++;
      answered = false;
    });
    far.on('data', (reply) => {
      setTimeout(() => {
        answered = true;
        near.write(reply);
      }, DELAY_MS);
    });
    for (const socket of [near, far]) socket.setNoDelay().on('error', () => {});
    near.pipe(far).on('close', () => near.destroy());
  }).listen(0, '127.0.0.1');
  await once(relay, 'listening');
  const proxy = await rig.pgmeta({ port: (relay.address() as AddressInfo).port });
  const client = await connectTo(proxy);
  try {
    return await use(async (statement) => {
      trips = 0;
      await client.query(statement);
      return trips;
    });
  } finally {
    await client.end();
    await proxy.stop();
    relay.close();
  }
}

/** The longest that another connection waits during the work. An empty query costs the server nothing. */
export async function longestWait(proxy: Target, work: () => Promise<unknown>): Promise<number> {
  const bystander = await connectTo(proxy);
  let [busy, longest] = [true, 0];
  const watch = async (): Promise<void> => {
    while (busy) {
      longest = Math.max(longest, await milliseconds(() => bystander.query('')));
      await sleep(1);
    }
  };
  const stop = (): void => {
    busy = false;
  };
  await Promise.all([work().finally(stop), watch()]);
  await bystander.end();
  return longest;
}
