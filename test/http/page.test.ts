import { describe, expect, it, type TestContext } from 'vitest';
import { useDatabase } from '../support/database.js';
import { eventually, useBrowser } from './browser.js';
import { openEdit, stagedSql, tunnelTo } from './support.js';

const db = useDatabase(18);
const openGrid = useBrowser();
const [ID, NAME, NOTE, DOC, LOUD] = [0, 1, 2, 4, 5];

async function open(context: TestContext, query = 'SELECT *, upper(name) AS loud FROM t ORDER BY id') {
  const [client, direct] = await Promise.all([db.connect(), db.connectDirect()]);
  await direct.query(`
    DROP TABLE IF EXISTS t;
    CREATE TABLE t (id serial PRIMARY KEY, name text, note text DEFAULT 'none', amount bigint, doc jsonb);
    INSERT INTO t (name, note, amount, doc) VALUES
      ('ada', E'one\\r\\ntwo', 9007199254740993, '{"n": 10.00, "big": 12345678901234567890, "s": "a"}'),
      ('bob', NULL, 10, NULL),
      ('cyd', '', 9007199254740992, NULL),
      ('dan', 'NULL', 9, NULL)`);
  const grid = await openGrid(context, await openEdit(client, query));
  const stored = async (column: string) => (await direct.rows(`SELECT ${column} FROM t ORDER BY id`)).flat();
  return { client, direct, grid, stored };
}

describe('typing', () => {
  it('edits from the keyboard, shows the SQL, applies it and undoes it', async (context) => {
    const { client, grid, stored } = await open(context);
    await grid.press('ArrowDown', 'ArrowRight');
    await grid.keys("Éric O'Neil\tfirst\nZoë\n");
    await grid.press('F2', '!', 'Enter');
    await grid.settled();
    expect(await grid.sql()).toEqual(await stagedSql(client));
    expect(await grid.cell(2, NAME).getAttribute('title')).toBe("Was 'bob'");
    await grid.button('Copy').click();
    await eventually(grid.clipboard).toBe(`${(await stagedSql(client)).join('\n')}\n`);
    expect(await stored('name')).toEqual(['ada', 'bob', 'cyd', 'dan']);

    await grid.apply();
    expect(await stored('name')).toEqual(['ada', "Éric O'Neil", 'Zoë', 'dan!']);
    expect(await stored('note')).toEqual(['one\r\ntwo', 'first', '', 'NULL']);
    await grid.button('Undo last apply').click();
    await grid.apply();
    expect(await stored('name')).toEqual(['ada', 'bob', 'cyd', 'dan']);
  });

  it('stages nothing for opening and leaving a cell, and keeps CRLF and digits in an edit', async (context) => {
    const { client, grid, stored } = await open(context);
    await grid.cell(2, NOTE).dblclick();
    await grid.press('Enter', 'Enter', 'Tab', 'x', 'Escape');
    for (const column of [NOTE, DOC]) {
      await grid.cell(1, column).dblclick();
      await grid.button('Stage').click();
    }
    await grid.settled();
    expect(await stagedSql(client)).toEqual([]);

    await grid.cell(1, NOTE).dblclick();
    await grid.press('Control+End', '!', 'Control+Enter');
    await grid.cell(1, DOC).dblclick();
    const area = grid.page.locator('#large-text');
    await area.fill((await area.inputValue()).replace('"a"', '"b"'));
    await grid.button('Stage').click();
    await grid.apply();
    expect((await stored('note'))[0]).toBe('one\r\ntwo!');
    expect((await stored('doc'))[0]).toBe('{"n": 10.00, "s": "b", "big": 12345678901234567890}');
  });

  it('tells NULL, the empty string, DEFAULT and the word NULL apart, and sets each', async (context) => {
    const { grid, stored } = await open(context);
    const badge = (row: number) => grid.cell(row, NOTE).locator('.badge').allTextContents();
    expect([await badge(2), await badge(3), await badge(4)]).toEqual([['NULL'], ['empty'], []]);
    await grid.type(1, NOTE, 'NULL');
    await grid.press('Backspace', 'Enter', 'Delete', 'ArrowDown', 'Control+Delete');
    expect([await badge(2), await badge(3), await badge(4)]).toEqual([['empty'], ['NULL'], ['DEFAULT']]);
    await grid.apply();
    expect(await stored('note')).toEqual(['NULL', '', null, 'none']);
  });

  it('takes the first characters from an input method, and leaves its Enter alone', async (context) => {
    const { grid, stored } = await open(context);
    const devtools = await grid.page.context().newCDPSession(grid.page);
    await grid.cell(1, NAME).click();
    await devtools.send('Input.imeSetComposition', { text: 'にほ', selectionStart: 2, selectionEnd: 2 });
    await devtools.send('Input.dispatchKeyEvent', { type: 'rawKeyDown', key: 'Enter', windowsVirtualKeyCode: 229 });
    await devtools.send('Input.insertText', { text: '日本' });
    await grid.press('Enter');
    await grid.apply();
    expect(await stored('name')).toEqual(['日本', 'bob', 'cyd', 'dan']);
  });

  it('adds, deletes and reverts rows', async (context) => {
    const { grid, stored } = await open(context);
    await grid.page.getByRole('rowheader', { name: '1' }).click();
    await grid.press('Shift+ArrowDown');
    await grid.button('Delete rows').click();
    await grid.cell(1, NAME).click();
    await grid.button('Revert rows').click();
    await grid.settled();
    // The typing begins before the proxy has answered.
    const held = [];
    await grid.interceptNext((route) => held.push(route));
    await grid.press('Control+i', '7');
    await eventually(() => held.length).toBe(1);
    await held[0].continue();
    await grid.page.locator('#cell-input.open').waitFor();
    await grid.keys('7\teve\n');
    await grid.apply();
    expect(await stored(`concat_ws(' ', id, name)`)).toEqual(['1 ada', '3 cyd', '4 dan', '77 eve']);
  });

  it('says why a cell is read-only', async (context) => {
    const { client, grid } = await open(context);
    await grid.cell(1, LOUD).click();
    await grid.press('x');
    const reason = (await grid.cell(1, LOUD).getAttribute('title'))?.replace('Read-only: ', '');
    expect(await grid.message()).toContain(reason);
    expect((await client.failure(`META SET 1 loud = 'x'`)).message).toContain(reason);
  });

  it('can be followed by a screen reader, and left with the keyboard', async (context) => {
    const { grid } = await open(context);
    await grid.press('ArrowDown', 'Tab');
    expect(await grid.page.locator(':focus').getAttribute('aria-activedescendant')).toBe(`cell-2-${NAME}`);
    expect(await grid.page.getByRole('gridcell', { selected: true }).allTextContents()).toEqual(['bob']);
    await grid.press('Escape', 'Tab');
    expect(await grid.page.locator(':focus').textContent()).toBe('Large editor');
  });
});

describe('the clipboard', () => {
  it('pastes onto the rows that are shown under a sort and a filter', async (context) => {
    const { grid, stored } = await open(context);
    await grid.type(2, NAME, 'hidden');
    await grid.sortBy('amount');
    expect(await grid.rowNumbers()).toEqual([4, 2, 3, 1]);
    await grid.page.getByRole('searchbox').fill('9');
    expect(await grid.rowNumbers()).toEqual([4, 3, 1]);
    await grid.cell(4, NAME).click();
    await grid.paste('a\t"two\nlines"\r\nb\t"a\ttab"\r\nc\t"say ""hi"""\r\nd\t\r\n');
    await grid.apply();
    expect(await stored('name')).toEqual(['c', 'hidden', 'b', 'a', 'd']);
    expect(await stored('note')).toEqual(['say "hi"', null, 'a\ttab', 'two\nlines', 'none']);
  });

  it('keeps NULL and the empty string, within the grid and by way of a spreadsheet', async (context) => {
    const { client, grid, stored } = await open(context);
    await grid.cell(1, NOTE).click();
    await grid.press('Control+Space', 'Control+c');
    expect(await grid.clipboard()).toBe('"one\r\ntwo"\n\n""\nNULL');
    await grid.press('ArrowLeft', 'Control+v');
    await grid.apply();
    expect(await stored('name')).toEqual(await stored('note'));

    await grid.cell(2, NOTE).click();
    await grid.paste('\r\n\r\nNULL\r\n');
    expect(await stagedSql(client)).toEqual([]);
  });

  it('fills a selection, skips read-only cells, refuses what is too wide, and takes a paste back', async (context) => {
    const { client, grid } = await open(context);
    await grid.cell(1, DOC).click();
    await grid.paste('1\t2\t3');
    expect(await grid.message()).toContain('Nothing was pasted');
    await grid.cell(2, LOUD).click({ modifiers: ['Shift'] });
    await grid.paste('5');
    expect(await grid.message()).toContain('Skipped 2 read-only cells');
    expect((await client.rows('META SHOW')).map((row) => row[DOC + 1])).toEqual(['5', '5', null, null]);
    await grid.press('Control+z');
    await grid.settled();
    expect(await stagedSql(client)).toEqual([]);
  });
});

describe('the rest of the world', () => {
  it('shows changes made in SQL without losing what is being typed', async (context) => {
    const { client, grid, stored } = await open(context);
    await client.query(`META INSERT (name) VALUES ('first'), ('second')`);
    await grid.cell(6, NAME).click();
    await grid.keys('half');
    await client.query(`META SET 1 name = 'from SQL'; META REVERT 5`);
    await eventually(grid.rowNumbers).toEqual([1, 2, 3, 4, 6]);
    expect(await grid.cell(1, NAME).textContent()).toBe('from SQL');
    await grid.keys(' done\n');
    await grid.apply();
    expect(await stored('name')).toEqual(['from SQL', 'bob', 'cyd', 'dan', 'half done']);
  });

  it('keeps a value whose request failed, and holds Apply until it is staged', async (context) => {
    const { grid, stored } = await open(context);
    await grid.type(1, NAME, 'sent');
    await grid.interceptNext((route) => route.abort());
    await grid.type(2, NAME, 'precious');
    expect(await grid.cell(2, NAME).textContent()).toBe('precious');
    expect(await grid.button(/^Apply/).isDisabled()).toBe(true);
    await grid.button('Try again').click();
    await grid.apply();
    expect(await stored('name')).toEqual(['sent', 'precious', 'cyd', 'dan']);
  });

  it('refuses Apply, and renews the pane, if the edit changes under the click', async (context) => {
    const { client, grid, stored } = await open(context);
    await grid.type(1, NAME, 'mine');
    await grid.interceptNext((route) => client.query('META DELETE 4').then(() => route.continue()));
    await grid.apply();
    expect(await grid.message()).toMatch(/Apply failed[\s\S]*has changed/);
    await eventually(grid.sql).toEqual(await stagedSql(client));
    expect(await stored('name')).toEqual(['ada', 'bob', 'cyd', 'dan']);
  });

  it('points at a conflict, and gets past it with Refresh', async (context) => {
    const { direct, grid, stored } = await open(context);
    await grid.type(2, NAME, 'mine');
    await direct.query(`UPDATE t SET name = 'theirs' WHERE id = 2`);
    await grid.apply();
    expect(await grid.message()).toMatch(/theirs.*40001/);
    expect(await grid.page.locator('.cursor[aria-invalid]').getAttribute('id')).toBe(`cell-2-${NAME}`);
    await grid.page.locator('#message').getByRole('button', { name: 'Refresh' }).click();
    await eventually(() => grid.cell(2, NAME).getAttribute('title')).toBe("Was 'theirs'");
    await grid.apply();
    expect(await stored('name')).toEqual(['ada', 'mine', 'cyd', 'dan']);
  });

  it("says that COMMIT is the user's until they have committed", async (context) => {
    const { client, grid, stored } = await open(context);
    await client.query('BEGIN');
    await grid.type(1, NAME, 'mine');
    await grid.apply();
    const notice = grid.page.getByText('COMMIT or ROLLBACK is still yours');
    await notice.waitFor();
    expect((await stored('name'))[0]).toBe('ada');
    await client.query('COMMIT');
    await notice.waitFor({ state: 'hidden' });
    expect((await stored('name'))[0]).toBe('mine');
  });

  it('shows markup in values, names, SQL and errors as text', async (context) => {
    const markup = '<i id=mark>&amp;</i>';
    const { grid } = await open(context, `SELECT id AS "${markup}", '${markup}' AS v FROM t`);
    expect(await grid.cell(1, 1).textContent()).toBe(markup);
    expect(await grid.page.getByRole('columnheader').nth(1).textContent()).toContain(markup);
    await grid.type(1, ID, markup);
    await grid.apply();
    expect(await grid.message()).toContain(markup);
    await grid.press('Control+Enter');
    expect(await grid.page.getByRole('dialog').textContent()).toContain(markup);
    expect(await grid.page.locator('#mark').count()).toBe(0);
  });

  it('goes on staging when its connection has closed, and says how to apply', async (context) => {
    const { client, grid, stored } = await open(context);
    await grid.type(1, NAME, 'mine');
    await client.end();
    const command = await grid.page.locator('#unheld code').innerText();
    await grid.type(2, NAME, 'later');
    expect(await grid.button(/^Apply/).isDisabled()).toBe(true);
    const other = await db.connect();
    await other.query(command);
    expect(await stored('name')).toEqual(['mine', 'later', 'cyd', 'dan']);
    await grid.page.locator('#unheld code').waitFor({ state: 'detached' });

    await grid.type(3, NAME, 'never');
    const sql = await grid.sql();
    await other.query(command.replace(/APPLY$/, 'DISCARD'));
    await grid.page.getByText('it was discarded').waitFor();
    expect([await grid.sql(), await grid.button(/^Apply/).isDisabled()]).toEqual([sql, true]);
  });

  it('says when it is out of contact, and catches up afterwards', async (context) => {
    const client = await db.connect();
    await client.query(`CREATE TABLE far AS SELECT 'before' AS v`);
    const tunnel = await tunnelTo(await openEdit(client, 'TABLE far'));
    const grid = await openGrid(context, tunnel.url);
    const notice = grid.page.getByText('Lost contact');
    tunnel.cut();
    await notice.waitFor();
    await client.query(`META SET 1 v = 'meanwhile'`);
    expect(await grid.cell(1, 0).textContent()).toBe('before');
    tunnel.mend();
    await eventually(() => grid.cell(1, 0).textContent()).toBe('meanwhile');
    await notice.waitFor({ state: 'hidden' });
  });

  it('catches up after a time in the background', async (context) => {
    const { client, grid } = await open(context);
    const hide = (value: boolean) =>
      grid.page.evaluate((hidden) => {
        Object.defineProperty(document, 'hidden', { value: hidden, configurable: true });
        document.dispatchEvent(new Event('visibilitychange'));
      }, value);
    await hide(true);
    await client.query(`META SET 1 name = 'meanwhile'`);
    await hide(false);
    await eventually(() => grid.cell(1, NAME).textContent()).toBe('meanwhile');
    await hide(true);
    await client.query('META DISCARD');
    await hide(false);
    await eventually(() => grid.page.locator('#ended').innerText()).toContain('This edit has ended');
  });
});

describe('the size of the result', () => {
  it('takes a paste when there are no rows', async (context) => {
    const { grid, stored } = await open(context, 'SELECT name, amount FROM t WHERE false');
    await grid.paste('eve\t1\nfay\t2');
    expect(await grid.rowNumbers()).toEqual([1, 2]);
    await grid.apply();
    expect((await stored('amount')).slice(4)).toEqual(['1', '2']);
  });

  it('keeps each of 100,000 rows in its place through scrolling and resizing', async (context) => {
    const client = await db.connect();
    await client.query(`CREATE TABLE big AS SELECT n, 'v' || n AS v FROM generate_series(1, 100000) n`);
    const grid = await openGrid(context, await openEdit(client, 'SELECT * FROM big ORDER BY n'));
    await grid.press('Control+End');
    await grid.keys('last\n');
    await grid.page.setViewportSize({ width: 1280, height: 1000 });
    for (const line of [50_000, 50_009, 49_996]) {
      await grid.scrollTo(line * 28);
      await grid.cell(line + 1, 1).waitFor();
    }
    await grid.cell(50_020, 1).dragTo(grid.cell(50_021, 1));
    await grid.press('Delete');
    const shown = await grid.rowNumbers();
    expect(shown).toEqual(shown.map((_, index) => shown[0] + index));
    expect(shown.length).toBeLessThan(100);
    await grid.apply();
    expect(await client.rows(`SELECT * FROM big WHERE v IS DISTINCT FROM 'v' || n ORDER BY n`)).toEqual([
      ['50020', null],
      ['50021', null],
      ['100000', 'last'],
    ]);
  });
});
