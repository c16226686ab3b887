import { readFile } from 'node:fs/promises';
import { describe, expect, it, type TestContext } from 'vitest';
import { useDatabase } from '../support/database.js';
import { eventually, useBrowser } from './browser.js';
import { AISLE, CODE, CUSTOMER, GIFT, ID, PRICE, QUANTITY, SHOP, SLOT, STATUS, WAIT } from './shop.js';
import { openEdit, stagedSql } from './support.js';

const db = useDatabase(18);
const openGrid = useBrowser();

async function open(context: TestContext) {
  const [client, direct] = await Promise.all([db.connect({ options: '-c TimeZone=Asia/Kolkata' }), db.connectDirect()]);
  await direct.query(`DROP SCHEMA public CASCADE; CREATE SCHEMA public; ${SHOP}`);
  const grid = await openGrid(context, await openEdit(client, 'SELECT * FROM orders ORDER BY id'));
  await eventually(() => grid.cell(1, CUSTOMER).textContent()).toBe('1Ada');
  const stored = async (column: string) => (await client.rows(`SELECT ${column} FROM orders ORDER BY id`)).flat();
  /** Moves the cursor with the keyboard. */
  const go = (row: number, column: number) =>
    grid.press('Control+Home', ...Array(row - 1).fill('ArrowDown'), ...Array(column).fill('ArrowRight'));
  return { client, direct, grid, stored, go };
}

describe('a grid that knows the schema', () => {
  it('has an editor for each type, all from the keyboard', async (context) => {
    const { grid, stored, go } = await open(context);
    expect(await grid.page.getByRole('columnheader').nth(1).textContent()).toBe('id KEYinteger · not null');
    await go(1, CUSTOMER);
    await grid.keys('edsg');
    await eventually(grid.options).toEqual(['3<i id=mark>Edsger</i>']);
    await grid.press('ArrowDown', 'Tab', 'Enter');
    expect(await grid.options()).toEqual(['new', 'paid', 'shipped', '<b>odd</b>']);
    expect(await grid.violations()).toEqual([]);
    await grid.press('ArrowUp', 'Tab', 'Space', 'Tab');
    await grid.press('Enter', 'Alt+ArrowDown', 'ArrowUp', 'Enter', 'Tab');
    await grid.press('Enter', 'Enter', '"', ',', 'Alt+ArrowDown');
    expect(await grid.violations()).toEqual([]);
    await grid.press('Control+Enter');

    await go(2, CUSTOMER);
    await grid.keys('150\tsh\tyes\t');
    await go(2, AISLE);
    await grid.keys('coffee');
    await grid.press('ArrowDown');
    await grid.page.getByRole('option', { selected: true, name: /Coffee/ }).waitFor();
    await grid.press('Enter');
    await eventually(() => grid.cell(2, SLOT).textContent()).toBe('2Coffee');
    await grid.settled();
    await grid.press('Control+s');
    await eventually(grid.message).toContain('Applied');
    expect(await stored('customer, status, gift, due, tags, aisle, slot')).toEqual([
      ...['3', 'paid', 'f', '2026-04-01 15:50:30.123456+05:30', '{a,"b c","\\","}', 'A', '1'],
      ...['150', 'shipped', 't', '2025-12-31 05:30:00+05:30', '{}', 'B', '2'],
      ...['3', 'paid', null, null, null, 'A', '1'],
    ]);
    expect(await grid.page.locator('#mark, b').count()).toBe(0);
  });

  it('marks a mistake as it is staged, and waits for a busy connection to do so', async (context) => {
    const { client, direct, grid } = await open(context);
    const title = (row: number, column: number) => () => grid.cell(row, column).getAttribute('title');
    const refusal = async (assignment: string) => (await direct.failure(`UPDATE orders SET ${assignment}`)).message;
    await direct.query('SELECT pg_advisory_lock(1)');
    const blocked = client.query('BEGIN; SELECT pg_advisory_xact_lock(1)');
    await grid.type(1, STATUS, 'payed');
    await grid.cell(2, CUSTOMER).click();
    await grid.press('Delete');
    await grid.settled();
    expect(await grid.sql()).toHaveLength(2);
    expect(await title(2, CUSTOMER)()).toBe(await refusal('customer = NULL'));
    expect(await title(1, STATUS)()).toBe("Was 'shipped'");
    await direct.query('SELECT pg_advisory_unlock(1)');
    await blocked;
    await eventually(title(1, STATUS)).toBe(await refusal(`status = 'payed'`));
    await client.query(`META SET 3 quantity = 0, customer = 5`);
    await eventually(title(3, QUANTITY)).toBe(await refusal('quantity = 0'));
    await eventually(() => grid.cell(3, CUSTOMER).textContent()).toBe('5not found');
    expect(await grid.page.locator('#mistakes').innerText()).toContain('3 values will be rejected');
    await grid.page.emulateMedia({ colorScheme: 'dark' });
    expect(await grid.violations()).toEqual([]);
    await client.query('META REVERT ALL');
    await eventually(() => grid.page.locator('#mistakes').innerText()).toBe('');
  });

  it("sorts by the type's order, shows related rows, and gives a delete's consequences before it runs", async (context) => {
    const { client, grid, stored, go } = await open(context);
    for (const [name, column] of Object.entries({ price: PRICE, wait: WAIT, status: STATUS, quantity: QUANTITY })) {
      await go(1, column);
      await grid.press('Alt+s');
      await grid.page.locator('[aria-sort]', { hasText: name }).waitFor();
      expect(await grid.rowNumbers()).toEqual(
        (await client.rows(`SELECT id FROM orders ORDER BY ${name}`)).map(Number),
      );
    }
    await grid.cell(1, ID).click();
    await grid.press('Control+b');
    await eventually(() => grid.page.getByRole('dialog').innerText()).toMatch(/Ada.*Tea.*notes \(order\)\s+2 rows/s);
    expect(await grid.violations()).toEqual([]);

    // The page's own review is held back, as if the user had been quicker.
    await grid.page.route('**/lookup', (route) =>
      route.request().postDataJSON().applying === false ? route.abort() : route.continue(),
    );
    await grid.press('Escape', 'Control+Shift+Backspace');
    await grid.apply();
    expect(await stored('id')).toHaveLength(3);
    await stagedSql(client);
    expect(await grid.page.locator('#consequences').innerText()).toContain(client.notices.at(-1)?.message);
    await grid.apply();
    expect(await stored('id')).toEqual(['2', '3']);
  });

  it('fits its columns to their text, and replaces a boolean as the whole word that it shows', async (context) => {
    const { client, grid, go } = await open(context);
    const cut = `[...document.querySelectorAll('.cell, .heading span')].filter((e) => e.scrollWidth > e.clientWidth && !e.querySelector('.label'))`;
    expect(await grid.page.evaluate(`${cut}.map((e) => e.textContent)`)).toEqual([]);
    await go(1, GIFT);
    await grid.press('Control+Space', 'Control+h', 't');
    expect(await grid.page.locator('#replace-count').textContent()).toBe('Found 0 times in 0 cells.');
    await grid.keys('rue\tfalse\n');
    await eventually(() => stagedSql(client)).toEqual([expect.stringContaining("SET gift = 'false' WHERE id = 1")]);
  });

  it('stages an expression, a replacement, copies and the form, and copies a formula as text', async (context) => {
    const { client, grid, stored, go } = await open(context);
    await go(1, CODE);
    await grid.press('Control+c');
    expect(await grid.clipboard()).toBe("'=1+1");
    await grid.paste("'=1+1");
    expect(await stagedSql(client)).toEqual([]);

    await grid.press('Control+Space', 'Control+h', 'A', 'Tab', '$');
    expect(await grid.page.locator('#replace-count').textContent()).toBe('Found 5 times in 2 cells.');
    expect(await stagedSql(client)).toEqual([]);
    await grid.press('Enter');
    await grid.page.locator('#replace').waitFor({ state: 'hidden' });
    await go(2, QUANTITY);
    await grid.press('Shift+ArrowDown', 'Control+e');
    await grid.keys('quantity * n\n');
    await eventually(() => grid.page.locator('#expression-problem').textContent()).toContain('"n" does not exist');
    await grid.press('Backspace', '2', 'Enter');
    await grid.page.locator('#expression').waitFor({ state: 'hidden' });

    await go(1, CUSTOMER);
    await grid.press('Control+d');
    await grid.settled();
    await grid.press('F4', 'Control+a', '2', 'Tab', 'Alt+ArrowDown', 'ArrowUp', 'Enter', 'Alt+Delete', 'PageUp');
    expect(await grid.page.getByLabel(/^quantity/).inputValue()).toBe('200');
    expect(await grid.violations()).toEqual([]);
    await grid.apply();
    expect(await stored(`concat_ws(' ', id, customer, status, gift, quantity, code)`)).toEqual([
      '1 1 shipped t 10 =1+1',
      '2 2 new f 18 $X$',
      '3 3 paid 200 b$n$n$',
      '4 2 paid 10 =1+1',
    ]);
  });

  it('downloads CSV, and imports it again', async (context) => {
    const { client, grid, stored } = await open(context);
    const [download] = await Promise.all([
      grid.page.waitForEvent('download'),
      grid.page.getByText('Download CSV').click(),
    ]);
    const text = await readFile(await download.path(), 'utf8');
    expect(text).toBe(`\ufeff${(await client.rows('META SHOW (format csv)')).join('\r\n')}\r\n`);

    for (const [mode, file] of [
      [/Match a/, text.replace('banana', 'kiwi')],
      [/Add its/, 'customer;code\n2;é\n'],
    ] as const) {
      await grid.button('Import CSV').click();
      await grid.page.getByLabel(mode).check();
      await grid.page
        .locator('#import-file')
        .setInputFiles({ name: 'a.csv', mimeType: 'text/csv', buffer: Buffer.from(file) });
      await grid.button('Stage').click();
      await grid.page.locator('#import').waitFor({ state: 'hidden' });
    }
    await grid.apply();
    expect(await stored('code')).toEqual(['=1+1', 'aXa', 'kiwi', 'é']);
  });
});
