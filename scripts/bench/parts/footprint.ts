import type pg from 'pg';
import { heading, interleave, median, milliseconds, printCheck, printSamples } from '../report.js';
import { connectTo, memoryKilobytes, type Process, psql, type Rig } from '../rig.js';

const IDLE_CONNECTIONS = 250;

async function footprint(rig: Rig): Promise<void> {
  const direct = await rig.server(18);
  heading(`${IDLE_CONNECTIONS} idle connections, in a new process`);
  const memory = await interleave({
    async pgmeta(): Promise<number> {
      const proxy = await rig.pgmeta(direct);
      await psql(proxy, 'SELECT 1');
      const before = memoryKilobytes(proxy, 'VmRSS');
      const clients: pg.Client[] = [];
      while (clients.length < IDLE_CONNECTIONS) clients.push(await connectTo(proxy));
      for (const client of clients) await client.query('SELECT 1');
      const growth = memoryKilobytes(proxy, 'VmRSS') - before;
      await Promise.all(clients.map((client) => client.end()));
      await proxy.stop();
      return growth / IDLE_CONNECTIONS;
    },
  });
  printSamples('kB each', memory);
  printCheck('kB each', median(memory.pgmeta), { atMost: 50 });

  heading('Start to listening, with an upstream');
  const start = await interleave({
    async pgmeta(): Promise<number> {
      let proxy: Process | undefined;
      const time = await milliseconds(async () => {
        proxy = await rig.pgmeta(direct);
      });
      await proxy?.stop();
      return time;
    },
  });
  printSamples('ms', start);
  printCheck('ms', median(start.pgmeta), { atMost: 400 });
}

export const parts = { footprint };
