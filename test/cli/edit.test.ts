import { readdirSync, readFileSync } from 'node:fs';
import { describe, expect, it, type TestContext } from 'vitest';
import { urlOf, useDatabase } from '../support/database.js';
import {
  englishMessages,
  environment,
  launch,
  MAIN,
  MESSAGES,
  onTerminal,
  pgmeta,
  scratchFolder,
  scriptedEditor,
} from './support.js';

const QUERY = "SELECT language, message FROM messages WHERE language = 'en' ORDER BY id";
const FIX = 'replace s/warld/world/';
const UNFIXED = ['Good morning', 'Hello warld'];
const FIXED = ['Good morning', 'Hello world'];

describe('pgmeta edit', () => {
  const database = useDatabase(14);

  async function prepare(...visits: string[]) {
    const direct = await database.connectDirect();
    await direct.query(MESSAGES);
    const editor = scriptedEditor(...visits);
    const temporary = scratchFolder();
    const variables = { EDITOR: 'false', VISUAL: `${editor.path} --wait`, TMPDIR: temporary };
    const command = ['edit', '-d', urlOf(database.direct)];
    const options = { env: environment(variables) };
    return {
      direct,
      editor,
      files: () => readdirSync(temporary),
      messages: () => englishMessages(direct),
      piped: (...args: string[]) => pgmeta([...command, ...args], variables),
      launched: (...args: string[]) => launch(process.execPath, [MAIN, ...command, ...args], options),
      interactive(context: TestContext, query = QUERY, ...flags: string[]) {
        const terminal = onTerminal(context, [process.execPath, MAIN, ...command, ...flags, query], options);
        /** Answers the next prompt, and gives what was printed before it. */
        const answer = async (keys: string) => {
          const { before } = await terminal.waitFor(/\[q\]uit\? /);
          terminal.type(keys);
          return before;
        };
        return { ...terminal, answer };
      },
    };
  }

  const keptText = (output: string) => readFileSync(/Your text is kept in (.*)/.exec(output)[1], 'utf8');

  it('shows the SQL in colour, goes back to the editor on request, and applies', async (context) => {
    const { interactive, editor, messages, files } = await prepare(
      'replace s/warld/wurld/',
      'read word; replace s/wurld/$word/',
    );
    const terminal = interactive(context);
    expect(await terminal.answer('\n')).toMatch(/UPDATE .*'Hello wurld'.*\n1 update\n/);
    await terminal.answer('e\n');
    await expect.poll(() => editor.visit(1)?.args, { timeout: 30_000 }).toHaveLength(2);
    expect(await messages()).toEqual(UNFIXED);
    terminal.type('world\n');
    expect(await terminal.answer('a\n')).toContain("'Hello world'");

    expect(await terminal.exited).toBe(0);
    expect(await messages()).toEqual(FIXED);
    expect(terminal.raw()).toContain('\x1b[33mUPDATE');
    expect(editor.visit(0)).toMatchObject({
      folderMode: 'drwx------',
      screen: 'terminal',
      args: ['--wait', expect.any(String)],
    });
    expect(files()).toEqual([]);
  });

  it.for([
    ['quit', 'q\n', 0],
    ['Ctrl-C', '\x03', 1],
    ['Ctrl-D', '\x04', 1],
  ] as const)('writes nothing and keeps the text after %s', async ([, keys, status], context) => {
    const { interactive, messages } = await prepare(FIX);
    const terminal = interactive(context);
    await terminal.answer(keys);
    expect(await terminal.exited).toBe(status);
    expect(await messages()).toEqual(UNFIXED);
    expect(keptText(terminal.output())).toContain('Hello world');
  });

  it('leaves Ctrl-C to the editor while that runs', async (context) => {
    const { interactive } = await prepare(`trap '${FIX}; exit 0' INT; echo opened; while :; do sleep 1; done`);
    const terminal = interactive(context);
    await terminal.waitFor(/opened/);
    terminal.type('\x03');
    expect(await terminal.answer('q\n')).toContain("'Hello world'");
  });

  it('reopens the text at the line of a syntax error, and of a row that the server refuses', async (context) => {
    const { interactive, editor, messages } = await prepare(
      `replace '/warld/s/"en"/english/; s/warld/world/'`,
      `replace 's/english/"english"/'`,
      'replace s/english/en/',
    );
    const terminal = interactive(context);
    expect(await terminal.answer('\n')).toMatch(/error: .*line 3, column \d+/);
    await terminal.answer('a\n');
    expect(await terminal.answer('\n')).toMatch(/error: .*too long/);
    await terminal.answer('a\n');
    expect(await terminal.exited).toBe(0);
    expect([1, 2].map((index) => editor.visit(index).args[1])).toEqual(['+3', '+3']);
    expect(await messages()).toEqual(FIXED);
  });

  it("after a conflict reopens the user's text, and does not undo the other person's changes", async (context) => {
    const { interactive, direct, editor, messages } = await prepare(`${FIX}; echo '// mine' >>"$file"`, 'true');
    const terminal = interactive(context);
    await terminal.answer('');
    await direct.query("UPDATE messages SET message = message || '!'");
    terminal.type('a\n');
    expect(await terminal.answer('e\n')).toMatch(/error: .*Hello warld!/s);
    expect(await terminal.answer('a\n')).toContain('\n1 update\n');
    expect(await terminal.exited).toBe(0);
    expect(editor.visit(1).text).toContain('// mine');
    expect(editor.visit(1).args[1]).toBe('+3');
    expect(await messages()).toEqual(['Good morning!', 'Hello world']);
  });

  it('after a conflict drops from the text only those deleted rows that the user did not change', async (context) => {
    const { interactive, direct, editor, messages } = await prepare(FIX, 'true', `replace 's/"_row": *2,//'`);
    const terminal = interactive(context);
    await terminal.answer('');
    await direct.query('DELETE FROM messages');
    terminal.type('a\n');
    expect(await terminal.answer('e\n')).toContain('conflict in row 2');
    expect(await terminal.answer('e\n')).toContain('no _row 2');
    expect(await terminal.answer('a\n')).toContain('\n1 insert\n');
    expect(await terminal.exited).toBe(0);
    expect(editor.visit(1).text).not.toContain('Good morning');
    expect(await messages()).toEqual(['Hello world']);
  });

  it('keeps the text when the connection is lost', async (context) => {
    const { interactive, direct } = await prepare(`${FIX}; echo opened; read go`);
    const terminal = interactive(context);
    await terminal.waitFor(/opened/);
    await direct.query(`SELECT pg_terminate_backend(pid, 30000) FROM pg_stat_activity
                        WHERE application_name = 'pgmeta edit' AND datname = current_database()`);
    terminal.type('\n');
    expect(await terminal.exited).toBe(1);
    expect(keptText(terminal.output())).toContain('Hello world');
  });

  it('writes nothing after Ctrl-C while APPLY waits for a lock', async () => {
    const { launched, direct, messages } = await prepare(FIX);
    const holder = await database.connectDirect();
    await holder.query('BEGIN; SELECT FROM messages FOR UPDATE');
    const edit = launched('--yes', QUERY);
    const backends = (condition: string) => () =>
      direct.value(`SELECT count(*) FROM pg_stat_activity WHERE datname = current_database() AND ${condition}`);
    await expect.poll(backends("wait_event_type = 'Lock'"), { timeout: 30_000 }).toBe('1');
    edit.child.kill('SIGINT');
    expect(await edit.exited).toBe(1);
    await holder.query('COMMIT');
    await expect.poll(backends("application_name = 'pgmeta edit'"), { timeout: 30_000 }).toBe('0');
    expect(await messages()).toEqual(UNFIXED);
    expect(keptText(edit.output())).toContain('Hello world');
  });

  it('prints with --dry-run only SQL, which does the job', async () => {
    const { piped, direct, editor, messages, files } = await prepare(FIX);
    const { code, stdout } = await piped('--dry-run', '--expanded', QUERY);
    expect(code).toBe(0);
    expect(editor.visit(0).text).toMatch(/^\s*"message": "Hello warld"$/m);
    expect([await messages(), files()]).toEqual([UNFIXED, []]);
    await direct.query(stdout);
    expect(await messages()).toEqual(FIXED);
  });

  it('edits a view with --key and a join with --table, and applies with --yes', async () => {
    const { piped, direct, messages } = await prepare(FIX, `replace '/Good morning/d'`);
    await direct.query('CREATE VIEW texts AS SELECT id AS "No", message FROM messages');
    await direct.query('CREATE VIEW bare AS SELECT message FROM messages');
    expect((await piped('bare')).stderr).toMatch(/does not show a key.*--key a,b/);
    expect(await piped('--yes', '--key', '"No"', 'SELECT * FROM texts')).toMatchObject({ code: 0 });
    const join = 'SELECT m.message FROM messages m JOIN messages n USING (id) ORDER BY id';
    expect((await piped('--yes', '--table', 'm', join)).stderr).toContain('Applied 1 delete.');
    expect(await messages()).toEqual(['Hello world']);
  });

  it("takes a table's name, and shows the consequences between the SQL and the question", async (context) => {
    const { interactive, direct } = await prepare(`replace '/Good morning/d'`);
    await direct.query(`CREATE TABLE replies (message int REFERENCES messages ON DELETE CASCADE);
                        INSERT INTO replies SELECT id FROM messages`);
    const terminal = interactive(context, 'messages');
    expect(await terminal.answer('a\n')).toMatch(
      /DELETE FROM .*\nnote: a cascade will delete 1 row of public.replies/s,
    );
    expect(await terminal.exited).toBe(0);
    await direct.query('DROP TABLE replies');
  });

  it("edits CSV, and after a conflict keeps the other person's changes", async (context) => {
    const { interactive, direct, editor, messages } = await prepare(FIX, 'true');
    const terminal = interactive(context, QUERY, '--format', 'csv');
    await terminal.answer('');
    await direct.query("UPDATE messages SET message = message || '!'");
    terminal.type('a\n');
    await terminal.answer('e\n');
    await terminal.answer('a\n');
    expect(await terminal.exited).toBe(0);
    expect(editor.visit(0).text).toBe('_row,language,message\n1,en,Good morning\n2,en,Hello warld\n');
    expect(editor.visit(1).args).toEqual(['--wait', '+3', expect.stringMatching(/\.csv$/)]);
    expect(await messages()).toEqual(['Good morning!', 'Hello world']);
  });

  it('reads a typed time under PGTZ and PGDATESTYLE, as psql does', async () => {
    const { direct, editor } = await prepare(`replace 's|"at": null|"at": "01/02/2020 12:00"|'`);
    await direct.query('CREATE TABLE moments (id int PRIMARY KEY, at timestamptz); INSERT INTO moments VALUES (1)');
    const variables = { VISUAL: editor.path, PGTZ: 'Asia/Tokyo', PGDATESTYLE: 'ISO, DMY' };
    const command = ['edit', '-d', urlOf(database.direct), '--yes', '--expanded', 'moments'];
    expect(await pgmeta(command, variables)).toMatchObject({ code: 0 });
    expect(await direct.rows("SELECT at AT TIME ZONE 'UTC' FROM moments")).toEqual([['2020-02-01 03:00:00']]);
  });

  it('reads a file saved as UTF-16 with CRLF', async () => {
    const save = `replace 's/warld/wörld/; s/$/\r/'; iconv -f UTF-8 -t UTF-16 "$file" >"$file.new"; mv "$file.new" "$file"`;
    const { piped, messages } = await prepare(save);
    await piped('--yes', QUERY);
    expect(await messages()).toEqual(['Good morning', 'Hello wörld']);
  });

  it.for([
    ['an untouched file', 'true', 0, /Nothing changed/],
    ['a failed editor', `${FIX}; false`, 1, /kept in.*ended with status 1/s],
    ['an editor that died with a swap file', ': >"$file.swp"; kill -HUP $$', 1, /kept in/],
    ['an emptied file', ': >"$file"', 1, /empty/],
    ['a legacy code page', `replace "s/warld/w$(printf '\\366')rld/"`, 1, /line 3: .*legacy code page.*kept in/s],
  ] as const)('writes nothing for %s, even with --yes', async ([, visit, code, message]) => {
    const { piped, messages } = await prepare(visit);
    expect(await piped('--yes', QUERY)).toEqual({ code, stdout: '', stderr: expect.stringMatching(message) });
    expect(await messages()).toEqual(UNFIXED);
  });

  it.for([
    [['SELECT tablename FROM pg_tables'], /pg_tables does not support UPDATE/],
    [[`${QUERY}; DELETE FROM messages`], /multiple commands/],
    [['SELECT * FROM messages WHERE id = $1'], /^(?!.*connection).*parameter/s],
    [['--key', 'id)', QUERY], /--key takes SQL names/],
    [['--max-edit-rows', '1', QUERY], /limit of 1 rows/],
  ] as const)('refuses %j before it opens the editor', async ([args, message]) => {
    const { piped, editor, messages, files } = await prepare(FIX);
    expect(await piped(...args)).toMatchObject({ code: 1, stderr: expect.stringMatching(message) });
    expect([editor.visit(0), await messages(), files()]).toEqual([undefined, UNFIXED, []]);
  });

  it('serves the grid with --web until Ctrl-C, and then prints what was not applied', async () => {
    const { launched, messages, files } = await prepare();
    const edit = launched('--web', QUERY);
    const [url] = await edit.waitFor(/^http:\S+(?=\n)/m);
    const page = await fetch(url);
    expect([page.status, page.headers.get('content-type')]).toEqual([200, expect.stringContaining('text/html')]);

    const change = async (body: object) => {
      const headers = { 'content-type': 'application/json' };
      return (await fetch(`${url}/change`, { method: 'POST', headers, body: JSON.stringify(body) })).json();
    };
    const { revision } = await change({
      kind: 'stage',
      cells: [[2, 1, 'Hello world']],
      newRows: [],
    });
    await change({ kind: 'apply', revision });
    await change({ kind: 'delete', rows: [1] });
    edit.child.kill('SIGINT');
    expect(await edit.exited).toBe(0);
    expect(edit.output()).toMatch(/^DELETE FROM .*'Good morning'/m);
    expect(await messages()).toEqual(FIXED);
    expect(files()).toEqual([]);
  });
});
