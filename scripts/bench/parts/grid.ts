import { chromium, type Page } from 'playwright-core';
import { findProgram } from '../../../test/support/programs.js';
import type { Field } from '../field.js';
import { createPeople } from '../people.js';
import { heading, interleave, milliseconds, printSamples } from '../report.js';
import { connectTo, type Rig, type Target } from '../rig.js';

const FRAMES = 200;

async function grid(rig: Rig, { direct }: Field): Promise<void> {
  heading('The grid with 100,000 rows of 10 columns, in headless Chromium');
  const executablePath = findProgram('chromium');
  if (!executablePath) return console.log('  chromium is not installed, so this is left out');
  await createPeople(direct);
  const proxy = await rig.pgmeta(direct);
  const browser = await chromium.launch({ executablePath });
  try {
    const page = await browser.newPage({ viewport: { width: 1280, height: 720 } });
    const { visits } = await interleave({ visits: () => visit(page, proxy) });
    const steps = Object.keys(visits[0] ?? {});
    printSamples('ms', Object.fromEntries(steps.map((step) => [step, visits.map((times) => times[step] ?? 0)])));
  } finally {
    await browser.close();
  }
}

async function visit(page: Page, proxy: Target): Promise<Record<string, number>> {
  const client = await connectTo(proxy);
  await client.query('META EDIT SELECT * FROM people ORDER BY id');
  const { rows } = await client.query<{ name: string; value: string }>('META STATUS');
  const url = rows.find(({ name }) => name === 'grid')?.value ?? '';
  const until = (selector: string, act: () => Promise<unknown>): Promise<number> =>
    milliseconds(() => act().then(() => page.waitForFunction((wanted) => document.querySelector(wanted), selector)));

  const times: Record<string, number> = { load: await until('#cell-1-0', () => page.goto(url)) };
  await page.click('#cell-1-2');
  times['stage a cell'] = await until('#statements [data-row="1"]', () => page.keyboard.type('x\n'));
  for (const pixels of [100, 9000]) {
    const frames = (await scroll(page, pixels)).sort((a, b) => a - b);
    times[`${pixels} px frame, median`] = frames[FRAMES * 0.5] ?? 0;
    times[`${pixels} px frame, 95%`] = frames[FRAMES * 0.95] ?? 0;
  }
  times['sort text'] = await until('[aria-sort]', () => page.locator('.heading').nth(1).dispatchEvent('click'));
  await page.keyboard.press('Control+Space');
  times['stage a column'] = await until('#unlisted:not([hidden])', () => page.keyboard.press('Delete'));
  times.filter = await until('[aria-rowcount]:not([aria-rowcount="100001"])', () => page.fill('#filter', '99999'));
  await client.end();
  return times;
}

/** The length of each frame, while the grid scrolls this far in each. */
function scroll(page: Page, pixels: number): Promise<number[]> {
  return page.evaluate(`(async () => {
    const times = [];
    while (times.length <= ${FRAMES}) {
      document.querySelector('.tabulator-tableholder').scrollBy(0, ${pixels});
      times.push(await new Promise(requestAnimationFrame));
    }
    return times.slice(1).map((time, index) => time - times[index]);
  })()`);
}

export const parts = { grid };
