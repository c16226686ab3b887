/** Times the grid at 100,000 rows of ten columns: `npm run build && npx tsx test/http/measure.ts`. */

import { monitorEventLoopDelay } from 'node:perf_hooks';
import pg from 'pg';
import { chromium } from 'playwright-core';
import { startProxy } from '../../src/index.js';
import { findProgram } from '../support/programs.js';
import { startServer } from '../support/servers.js';
import { openEdit } from './support.js';

const FRAMES = 300;
const stalls = monitorEventLoopDelay();
stalls.enable();

const server = await startServer(18);
const proxy = await startProxy({ upstream: `${server.host}:${server.port}`, listen: '127.0.0.1:0', shutdownGrace: 0 });
const browser = await chromium.launch({ executablePath: findProgram('chromium') });
const client = new pg.Client({ host: '127.0.0.1', port: proxy.port, user: 'postgres' });
try {
  await client.connect();
  await client.query(`
    CREATE TABLE t AS
      SELECT n AS id, md5(n::text) AS hash, 'Message ' || n AS message, nullif(n % 4, 0) AS kind, n * 0.37 AS price,
             date '2020-01-01' + n % 999 AS day, n % 2 = 0 AS even, jsonb_build_object('n', n) AS doc, '' AS note, n % 7 AS rest
      FROM generate_series(1, 100000) n;
    ALTER TABLE t ADD PRIMARY KEY (id)`);
  const url = await openEdit(client, 'SELECT * FROM t ORDER BY id');
  const page = await browser.newPage({ viewport: { width: 1280, height: 720 } });

  const devtools = await page.context().newCDPSession(page);
  await devtools.send('Performance.enable', { timeDomain: 'threadTicks' });

  /** Milliseconds of work on the page's main thread. Unlike the clock, it hardly depends on what else is running. */
  async function work() {
    const { metrics } = await devtools.send('Performance.getMetrics');
    return 1000 * (metrics.find(({ name }) => name === 'TaskDuration')?.value ?? Number.NaN);
  }

  async function time(name: string, act: () => Promise<unknown>, selector: string) {
    const before = await work();
    const start = performance.now();
    stalls.reset();
    await act();
    await page.waitForFunction((wanted) => document.querySelector(wanted), selector);
    console.log(
      `${name}: ${Math.round(performance.now() - start)} ms, ${Math.round((await work()) - before)} ms of work`,
    );
    console.log(`  the proxy's longest stall: ${Math.round(stalls.max / 1e6)} ms`);
  }

  async function scroll(name: string, step: number) {
    const before = await work();
    const frames = await page.evaluate(
      async ([pixels, count]) => {
        const times: number[] = [];
        while (times.length <= count) {
          document.querySelector('.tabulator-tableholder')?.scrollBy(0, pixels);
          times.push(await new Promise(requestAnimationFrame));
        }
        return times.slice(1).map((time, index) => time - times[index]);
      },
      [step, FRAMES],
    );
    frames.sort((a, b) => a - b);
    const [median, p95, worst] = [0.5, 0.95, 1].map((share) => frames[Math.ceil(share * FRAMES) - 1].toFixed(1));
    console.log(`${name}: frames of ${median} ms at the median, ${p95} at the 95th percentile, ${worst} at worst`);
    console.log(`  ${(((await work()) - before) / FRAMES).toFixed(1)} ms of work a frame`);
  }

  await time('load', () => page.goto(url), '#cell-1-0');
  await page.click('#cell-1-2');
  await time('stage a cell', () => page.keyboard.type('x\n'), '#statements [data-row="1"]');
  await scroll('scroll by 100 px a frame', 100);
  await scroll('scroll by 9,000 px a frame', 9000);
  await time('sort text', () => page.locator('.heading').nth(1).dispatchEvent('click'), '[aria-sort]');
  await page.keyboard.press('Control+Space');
  await time('stage a whole column', () => page.keyboard.press('Delete'), '#unlisted:not([hidden])');
  await time('filter', () => page.fill('#filter', '99999'), '[aria-rowcount]:not([aria-rowcount="100001"])');
} finally {
  await browser.close();
  await client.end();
  await proxy.close();
  await server.stop();
}
