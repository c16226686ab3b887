import { setTimeout } from 'node:timers/promises';
import { chromium, type Page } from 'playwright-core';
import { findProgram } from '../../../test/support/programs.js';
import { openInGrid } from '../grid-link.js';
import { peopleServer } from '../people.js';
import { heading, interleave, median, milliseconds, printCheck, printRatio, printSamples } from '../report.js';
import { connectTo, psql, type Rig, type Target } from '../rig.js';
import { longestWait } from '../waiting.js';

const FRAMES = 60;
const [NAME, TOKEN, VISITS] = [1, 2, 9];

/** Makes the last column a foreign key to a table of a million rows. */
const PARENTS = `
  CREATE TABLE places AS SELECT id, 'place ' || id AS name FROM generate_series(1, 1000000) id;
  ALTER TABLE places ADD PRIMARY KEY (id);
  ALTER TABLE people ALTER visits TYPE int USING id * 7, ADD FOREIGN KEY (visits) REFERENCES places;
  ANALYZE places`;

async function grid(rig: Rig): Promise<void> {
  heading('The grid with 100,000 rows of 10 columns, one with labels, in headless Chromium');
  const executablePath = findProgram('chromium');
  if (!executablePath) return console.log('  chromium is not installed, so this is left out');
  const direct = await peopleServer(rig);
  await psql(direct, PARENTS);
  const proxy = await rig.pgmeta(direct);
  const browser = await chromium.launch({ executablePath });
  try {
    const page = await browser.newPage({ viewport: { width: 1920, height: 720 } });
    const { visits } = await interleave({ visits: () => visit(page, proxy) });
    const of = (step: string): number[] => visits.map((times) => times[step] ?? 0);
    printSamples('ms', Object.fromEntries(Object.keys(visits[0] ?? {}).map((step) => [step, of(step)])));
    const frame = Math.max(median(of('100 px frame, median')), median(of('9000 px frame, median')));
    printCheck('a frame with labels, ms', Number(frame.toFixed(1)), { atMost: 16.7 });
    printRatio('stage a column / SET ALL and SHOW', of('stage a column'), of('SET ALL and SHOW'), { atMost: 1.5 });
    printCheck('longest wait of another connection, ms', median(of('longest wait of another')), { atMost: 100 });
    await searching(page, direct, proxy);
  } finally {
    await browser.close();
  }
}

function until(page: Page, selector: string, act: () => Promise<unknown>): Promise<number> {
  return milliseconds(() => act().then(() => page.waitForFunction((one) => document.querySelector(one), selector)));
}

async function visit(page: Page, proxy: Target): Promise<Record<string, number>> {
  const client = await connectTo(proxy);
  const url = await openInGrid(client, 'SELECT * FROM people ORDER BY id');
  const times: Record<string, number> = {};
  // The second run counts. The first also decodes the rows, which the page's load does before it can stage.
  for (let run = 0; run < 2; run++) {
    times['SET ALL and SHOW'] = await milliseconds(() => client.query('META SET ALL token = NULL; META SHOW'));
    await client.query('META REVERT ALL');
  }

  times['longest wait of another'] = await longestWait(proxy, async () => {
    times.load = await until(page, '#cell-1-0', () => page.goto(url));
    await page.waitForSelector('.label');
    await page.click(`#cell-1-${TOKEN}`);
    times['stage a cell'] = await until(page, '#statements [data-row="1"]', () => page.keyboard.type('x\n'));
    times['sort text'] = await until(page, '[aria-sort]', () =>
      page.locator('.heading').nth(NAME).dispatchEvent('click'),
    );
    await page.keyboard.press('Control+Space');
    const staged = '#unlisted:not([hidden])';
    times['stage a column'] = await until(page, staged, () => page.keyboard.press('Delete'));
  });
  await client.query('META REVERT ALL');
  await page.waitForSelector('#nothing-staged');
  for (const pixels of [100, 9000]) {
    const frames = (await scroll(page, pixels)).sort((a, b) => a - b);
    times[`${pixels} px frame, median`] = frames[FRAMES * 0.5] ?? 0;
    times[`${pixels} px frame, 95%`] = frames[FRAMES * 0.95] ?? 0;
  }
  times.filter = await until(page, '[aria-rowcount]:not([aria-rowcount="100001"])', () =>
    page.fill('#filter', '99999'),
  );
  await client.query('META DISCARD');
  await client.end();
  return times;
}

/** The length of each frame, while the grid scrolls this far in each. */
function scroll(page: Page, pixels: number): Promise<number[]> {
  return page.evaluate(`(async () => {
    const times = [];
    while (times.length <= ${FRAMES}) {
      document.querySelector('#grid').scrollBy(0, ${pixels});
      times.push(await new Promise(requestAnimationFrame));
    }
    return times.slice(1).map((time, index) => time - times[index]);
  })()`);
}

async function searching(page: Page, direct: Target, proxy: Target): Promise<void> {
  const [client, observer] = await Promise.all([connectTo(proxy), connectTo(direct)]);
  await page.goto(await openInGrid(client, 'SELECT * FROM people WHERE id = 1'));
  await page.waitForSelector('.label');
  await page.click(`#cell-1-${VISITS}`);
  const listed = await until(page, '#option-0', () => page.keyboard.type('p'));
  printCheck('a search that a million rows match, ms', listed);
  printCheck('rows that it lists', await page.locator('#options > *').count(), { atMost: 50 });

  const running = `SELECT query_start::text AS start FROM pg_stat_activity
                   WHERE state = 'active' AND query ~ 'strpos' AND backend_type = 'client backend'
                     AND pid <> pg_backend_pid()`;
  const search = async (): Promise<string | undefined> => (await observer.query(running)).rows[0]?.start;
  await page.keyboard.type('z');
  let start = await search();
  for (let tries = 0; !start && tries < 5000; tries++) start = await search();
  const lingered = await milliseconds(async () => {
    await page.keyboard.type('z');
    while (start && (await search()) === start) await setTimeout(1);
  });
  printCheck('a search that matches none ends after the next key, ms', start ? lingered : Number.NaN, { atMost: 100 });
  await Promise.all([client.end(), observer.end()]);
}

/** Requests that once ended or stalled the proxy, and others of their kinds. */
async function gridLimits(rig: Rig): Promise<void> {
  heading("The grid's largest requests: the longest wait of another connection, ms");
  const direct = await peopleServer(rig);
  const proxy = await rig.pgmeta(direct);
  const client = await connectTo(proxy);
  const url = await openInGrid(client, 'SELECT name, city FROM people');
  const list = (item: string, count: number): string => `[${`${item},`.repeat(count - 1)}${item}]`;
  const stage = (cells: string, newRows: string): string => `{"kind":"stage","cells":${cells},"newRows":${newRows}}`;
  const bodies = {
    'delete a million zeroes': `{"kind":"delete","rows":${list('0', 1e6)}}`,
    'delete one row ten million times': `{"kind":"delete","rows":${list('1', 1e7)}}`,
    'ten million empty objects': `{"kind":"delete","rows":${list('{}', 1e7)}}`,
    'a million new rows': stage('[]', list('["a",null]', 1e6)),
    'one cell a million times': stage(list('[2,1,"a"]', 1e6), '[]'),
    'a value of 30 MB': stage(`[[2,1,"${'a'.repeat(3e7)}"]]`, '[]'),
  };
  for (const [name, text] of Object.entries(bodies)) {
    const request = { method: 'POST', headers: { 'content-type': 'application/json' }, body: new Blob([text]) };
    let status = 0;
    const wait = await longestWait(proxy, async () => {
      ({ status } = await fetch(`${url}/change`, request));
    });
    printCheck(`${name} (${status})`, wait, { atMost: 100 });
  }
  await client.query('META DISCARD');
  await client.end();
}

export const parts = { grid, 'grid-limits': gridLimits };
