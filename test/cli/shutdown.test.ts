import { readFileSync, statSync } from 'node:fs';
import { expect, it } from 'vitest';
import { useDatabase } from '../support/database.js';
import { launchProxy, scratchFolder } from './support.js';

const database = useDatabase(18, {
  setup: "CREATE TABLE notes (id int PRIMARY KEY, note text); INSERT INTO notes VALUES (1, 'old'), (2, 'old')",
});

it('saves staged changes at shutdown, as SQL that only its user can read', async () => {
  const proxy = await launchProxy(['--upstream', database.upstream], { TMPDIR: scratchFolder() });
  const client = await database.connect({ port: proxy.port });
  await client.query("META EDIT SELECT * FROM notes\nWHERE id = 1; META SET 1 note = 'own'");
  await client.query(`META IN "a\nDROP TABLE notes;" EDIT SELECT * FROM notes WHERE id = 2`);
  await client.query(`META IN "a\nDROP TABLE notes;" SET 1 note = 'named'`);
  proxy.child.kill('SIGTERM');
  await expect.poll(proxy.output).toContain('saved as SQL');

  const { path } = JSON.parse(/^.*saved as SQL.*$/m.exec(proxy.output())?.[0] ?? '');
  expect(statSync(path).mode & 0o777).toBe(0o600);
  const server = await database.connectDirect();
  await server.query(readFileSync(path, 'utf8'));
  expect(await server.rows('SELECT note FROM notes ORDER BY id')).toEqual([['own'], ['named']]);
});
