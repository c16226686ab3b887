import { expect, it } from 'vitest';
import { useDatabase } from '../support/database.js';
import { eventually } from './browser.js';
import { KEY, openInFirefox } from './firefox.js';
import { CUSTOMER, SHOP } from './shop.js';
import { openEdit } from './support.js';

const db = useDatabase(18, { setup: SHOP });

it('makes a whole edit in Firefox', async (context) => {
  const client = await db.connect();
  const { tab, enter, down } = KEY;
  const page = await openInFirefox(context, await openEdit(client, 'SELECT * FROM orders ORDER BY id'));
  await eventually(() => page.text(`#cell-1-${CUSTOMER}`)).toBe('1Ada');

  await page.type(`${down}${tab}edsg`);
  await eventually(() => page.text('#options')).toContain('Edsger');
  await page.type(`${down}${tab}sh${tab} ${tab}2027-01-02 03:04:05.678901+00${tab}${enter}${enter}x`);
  await page.withControl(enter);
  await eventually(() => page.text('main:not([aria-busy]) ~ aside #statements')).toContain('{x}');
  await page.withControl('s');
  await eventually(() => page.text('#message')).toContain('Applied');
  const stored = `SELECT customer, status, gift, due = '2027-01-02 03:04:05.678901+00', tags FROM orders WHERE id = 2`;
  expect(await client.rows(stored)).toEqual([['3', 'shipped', 't', 't', '{x}']]);
}, 120_000);
