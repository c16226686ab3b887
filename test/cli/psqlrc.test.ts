import { readdirSync, readFileSync } from 'node:fs';
import { join } from 'node:path';
import { describe, expect, it, type TestContext } from 'vitest';
import { urlOf, useDatabase } from '../support/database.js';
import { need } from '../support/programs.js';
import {
  englishMessages,
  environment,
  launch,
  launchProxy,
  MESSAGES,
  onTerminal,
  pgmeta,
  ROOT,
  scratchFile,
  scratchFolder,
  scriptedEditor,
} from './support.js';

const GEDIT = "SELECT language, message FROM messages WHERE language = 'en' ORDER BY id :gedit";
const MACROS = join(ROOT, 'config/psqlrc');
const FIX = 'replace s/warld/world/';
const BREAK = 'replace "s/warld/world/; s/]/]]/"';

describe(':gedit in psql', () => {
  const database = useDatabase(18);

  async function openPsql(context: TestContext, visits: string[], address = database.proxied, macros = MACROS) {
    const direct = await database.connectDirect();
    await direct.query(MESSAGES);
    const editor = scriptedEditor(...visits);
    const temporary = scratchFolder();
    const command = [need(context, 'psql'), '-n', '-v', 'PROMPT1=ready> ', '-P', 'pager=off', urlOf(address)];
    const env = environment({ PSQLRC: macros, EDITOR: `${editor.path} --wait`, TMPDIR: temporary });
    const psql = onTerminal(context, command, { env });
    await psql.waitFor(/ready> /);
    return {
      editor,
      messages: () => englishMessages(direct),
      /** What psql prints. At no prompt is a file left. */
      async enter(line: string) {
        psql.type(`${line}\n`);
        const { before } = await psql.waitFor(/ready> /);
        expect(readdirSync(temporary), before).toEqual([]);
        return before.slice(line.length);
      },
    };
  }

  it('is what `pgmeta psqlrc` prints', async () => {
    expect((await pgmeta(['psqlrc'])).stdout).toBe(readFileSync(MACROS, 'utf8'));
  });

  it('opens the editor on a private file, shows the DIFF, and writes at APPLY', async (context) => {
    const { enter, editor, messages } = await openPsql(context, [FIX]);
    await enter('\\x on \\pset format csv \\pset recordsep @ \\set FETCH_COUNT 1');
    expect(await enter(`${GEDIT};`)).toMatch(/UPDATE .*'Hello world'/);
    expect(editor.visit(0)).toMatchObject({
      folderMode: 'drwx------',
      screen: 'terminal',
      args: ['--wait', expect.any(String)],
    });
    expect(JSON.parse(editor.visit(0).text)[1]).toEqual({ _row: 2, language: 'en', message: 'Hello warld' });
    expect(await messages()).toEqual(['Good morning', 'Hello warld']);
    await enter('META APPLY;');
    expect(await messages()).toEqual(['Good morning', 'Hello world']);
    expect(await enter('\\echo :FETCH_COUNT')).toBe('\n1\n');
  });

  it('stages nothing if the editor saves nothing, or fails', async (context) => {
    const { enter } = await openPsql(context, ['true', `${FIX}; false`, 'true']);
    expect(await enter(GEDIT)).toContain('(0 rows)');
    expect(await enter(GEDIT)).toContain('The editor failed');
    expect(await enter('META DIFF;')).toContain('(0 rows)');
    expect(await enter(':regedit')).toContain("'Hello world'");
  });

  it.for(['off', 'on'])('reopens text that did not load, with ON_ERROR_STOP %s', async (setting, context) => {
    const comment = `echo "// it's mine \\\\ :x \\\`y\\\`" >>"$file"`;
    const { enter, editor } = await openPsql(context, [`${BREAK}; ${comment}`, 'replace s/]]/]/']);
    await enter(`\\set ON_ERROR_STOP ${setting}`);
    expect(await enter(GEDIT)).toMatch(/ERROR: .*line \d+, column \d+/);
    expect(await enter(':regedit')).toMatch(/UPDATE .*'Hello world'/);
    expect(editor.visit(1).text).toMatch(/Hello world.*\]\]\n\/\/ it's mine \\ :x `y`\n$/s);
  });

  it.for(['off', 'on'])('loads nothing older if the SELECT fails, with ON_ERROR_STOP %s', async (setting, context) => {
    const { enter, editor } = await openPsql(context, [`${FIX}; false`]);
    await enter(`\\set ON_ERROR_STOP ${setting}`);
    await enter(GEDIT);
    expect(await enter('SELECT * FROM nowhere :gedit')).toContain('"nowhere" does not exist');
    expect(editor.visit(1)).toBeUndefined();
    expect(await enter('META DIFF;')).not.toContain('UPDATE');
  });

  it("never loads one edit's text into another", async (context) => {
    const { enter, editor } = await openPsql(context, [BREAK, 'true']);
    await enter(GEDIT);
    await enter('META EDIT SELECT language, message FROM messages ORDER BY id DESC;');
    expect(await enter(':regedit')).toContain('belongs to another edit');
    expect(editor.visit(1)).toBeUndefined();
    expect(await enter('\\echo :pgmeta_text')).toContain('Hello world');
    expect(await enter(':regedit')).toContain('(0 rows)');
    expect(editor.visit(1).text).toContain('Grüß Gott');
  });

  it('does not insert a row twice when it is reopened after APPLY', async (context) => {
    const add = `replace 's/^]/, {"language": "en", "message": "Bye"}]/'`;
    const { enter, messages } = await openPsql(context, [add, 'true', 'true']);
    expect(await enter(GEDIT)).toContain('(1 row)');
    expect(await enter(':regedit')).toContain('(1 row)');
    await enter('META APPLY;');
    expect(await enter(':regedit')).toContain('(0 rows)');
    expect(await messages()).toEqual(['Good morning', 'Hello warld', 'Bye']);
  });

  it('reads UTF-16, and stages nothing from a legacy code page', async (context) => {
    const saveAs = (encoding: string) =>
      `replace s/warld/wörld/; iconv -f UTF-8 -t ${encoding} "$file" >"$file.new"; mv "$file.new" "$file"`;
    const { enter } = await openPsql(context, [saveAs('LATIN1'), saveAs('UTF-16')]);
    expect(await enter(GEDIT)).toContain('ERROR');
    expect(await enter(GEDIT)).toContain("'Hello wörld'");
  });

  it('opens no editor without an edit, or without pgmeta', async (context) => {
    const proxied = await openPsql(context, []);
    expect(await proxied.enter(':regedit')).toContain('No edit is open');
    const direct = await openPsql(context, [], database.direct);
    expect(await direct.enter(GEDIT)).toContain('syntax error at or near "META"');
    expect([proxied.editor.visit(0), direct.editor.visit(0)]).toEqual([undefined, undefined]);
  });

  it('shows the consequences with the DIFF', async (context) => {
    const { enter } = await openPsql(context, [`replace '/Good morning/d'`]);
    await enter('CREATE TABLE replies AS SELECT id FROM messages;');
    await enter('ALTER TABLE replies ADD FOREIGN KEY (id) REFERENCES messages ON DELETE CASCADE;');
    expect(await enter(GEDIT)).toMatch(/a cascade will delete 1 row of public.replies.*DELETE FROM/s);
  });

  it('says that it needs a terminal', async (context) => {
    await (await database.connectDirect()).query(MESSAGES);
    const temporary = scratchFolder();
    const script = scratchFile('script.sql', `${GEDIT}\nSELECT 'went on';\n`);
    const env = environment({ PSQLRC: MACROS, EDITOR: 'true', TMPDIR: temporary });
    const psql = launch(need(context, 'psql'), ['-f', script, urlOf(database.proxied)], { env, detached: true });
    expect(await psql.exited).toBe(0);
    expect(psql.output()).toContain('no terminal');
    expect(psql.output()).toContain('went on');
    expect([psql.output().includes('ERROR'), readdirSync(temporary)]).toEqual([false, []]);
  });

  it('follows --tag', async (context) => {
    const { port } = await launchProxy(['--upstream', database.upstream, '--tag', 'magic']);
    const macros = scratchFile('psqlrc', (await pgmeta(['psqlrc', '--tag', 'magic'])).stdout);
    const { enter } = await openPsql(context, [FIX], { ...database.proxied, port }, macros);
    expect(await enter(GEDIT)).toMatch(/UPDATE .*'Hello world'/);
  });
});
