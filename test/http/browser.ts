import axe from 'axe-core';
import { type Browser, chromium, type Page, type Route } from 'playwright-core';
import { afterAll, expect, onTestFinished, type TestContext } from 'vitest';
import { need } from '../support/programs.js';

/** Long enough for a busy machine. A test that passes never waits it out. */
const PATIENCE = 45_000;

/** Playwright turns off background networking, and this leaves no name to be resolved. */
const OFFLINE = ['--host-resolver-rules=MAP * ~NOTFOUND, EXCLUDE 127.0.0.1'];

export function eventually<T>(read: () => T | Promise<T>) {
  return expect.poll(read, { timeout: PATIENCE, interval: 20 });
}

/** Gives the enclosing file one Chromium, and returns the function that opens a grid in it. Needs `npm run build`. */
export function useBrowser() {
  let browser: Browser | undefined;
  afterAll(() => browser?.close());

  return async function openGrid(context: TestContext, url: string) {
    browser ??= await chromium.launch({ executablePath: need(context, 'chromium'), args: OFFLINE });
    const page = await browser.newPage({ permissions: ['clipboard-read', 'clipboard-write'] });
    page.setDefaultTimeout(PATIENCE);
    const faults: string[] = [];
    page.on('pageerror', (error) => faults.push(error.message));
    page.on('request', (request) => new URL(request.url()).host !== new URL(url).host && faults.push(request.url()));
    page.on('console', (line) => /Content Security Policy/i.test(line.text()) && faults.push(line.text()));
    onTestFinished(async () => {
      await page.close();
      expect(faults).toEqual([]);
    });
    await page.goto(url);
    await page.locator('#cell-input:focus').waitFor();
    return gridOf(page);
  };
}

function gridOf(page: Page) {
  const cell = (row: number, column: number) => page.locator(`#cell-${row}-${column}`);
  const button = (name: string | RegExp) => page.getByRole('button', { name, exact: true });
  /** Waits until nothing that the user did is still on its way to the proxy. */
  const settled = () => page.locator('main:not([aria-busy])').waitFor();

  /** Types text, with the Tab key for a tab and the Enter key for a line break. */
  async function keys(text: string) {
    for (const part of text.split(/(\t)/))
      await (part === '\t' ? page.keyboard.press('Tab') : page.keyboard.type(part));
  }

  return {
    page,
    keys,
    cell,
    button,
    settled,
    async press(...keys: string[]) {
      for (const key of keys) await page.keyboard.press(key);
    },
    async type(row: number, column: number, text: string) {
      await cell(row, column).click();
      await keys(`${text}\n`);
      await settled();
    },
    async paste(text: string) {
      await page.evaluate((copied) => navigator.clipboard.writeText(copied), text);
      await page.keyboard.press('Control+v');
      await settled();
    },
    async apply() {
      await button(/^Apply/).click();
      await settled();
    },
    /** Once this resolves, the next change that the page sends goes to `handle`. */
    async interceptNext(handle: (route: Route) => unknown) {
      const handlers = [handle];
      // With Playwright's `times`, interception would be switched off while the page sends its next request.
      await page.route('**/change', (route) => (handlers.pop() ?? (() => route.continue()))(route));
    },
    /** Resolves once the page has handled the scroll. */
    scrollTo: (top: number) =>
      page.locator('#grid').evaluate(async (holder, to) => {
        holder.scrollTo(0, to);
        await new Promise((resolve) => holder.addEventListener('scroll', resolve, { once: true }));
      }, top),
    sortBy: (column: string) => page.getByRole('button', { name: new RegExp(`^${column} `) }).click(),
    clipboard: () => page.evaluate(() => navigator.clipboard.readText()),
    options: () => page.locator('#options').getByRole('option').allTextContents(),
    /** What axe-core finds wrong with the page as it is now. */
    async violations() {
      if (!(await page.evaluate(`'axe' in window`))) await page.evaluate(axe.source);
      const { violations } = await page.evaluate<axe.AxeResults>(`axe.run({ resultTypes: ['violations'] })`);
      return violations.map(({ id, nodes }) => `${id}: ${nodes.map(({ target }) => target).join(', ')}`);
    },
    sql: () => page.locator('#statements code').allTextContents(),
    message: () => page.locator('#message').innerText(),
    rowNumbers: async () => (await page.getByRole('rowheader').allTextContents()).map(Number),
  };
}
