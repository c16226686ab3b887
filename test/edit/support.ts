import { randomBytes } from 'node:crypto';
import { expect } from 'vitest';
import { type Client, useDatabase } from '../support/database.js';
import type { Version } from '../support/servers.js';

/** Gives the enclosing `describe` a database, in which each test sets up a schema of its own. */
export function useEditing(version: Version, options: Parameters<typeof useDatabase>[1] = {}) {
  const database = useDatabase(version, options);

  /** `user` goes through the proxy. `other` goes straight to the server. */
  async function start(setup: string) {
    const schema = `s${randomBytes(4).toString('hex')}`;
    const config = { options: `-c search_path=${schema},public` };
    const [user, other] = await Promise.all([database.connect(config), database.connectDirect(config)]);
    await other.query(`CREATE SCHEMA ${schema}; GRANT USAGE ON SCHEMA ${schema} TO PUBLIC; ${setup}`);
    return { user, other, schema };
  }
  return { database, start };
}

/** Runs meta-commands one by one, and returns the rows of the last. */
export async function meta(client: Client, ...commands: string[]) {
  let rows: (string | null)[][] = [];
  for (const command of commands) rows = await client.rows(`META ${command}`);
  return rows;
}

export async function documentOf(client: Client, command = 'SHOW (format json)') {
  return (await meta(client, command)).join('\n');
}

export function load(client: Client, document: string) {
  return client.rows('META LOAD $1', [document]);
}

export function noticeText({ notices }: Client) {
  return notices.flatMap(({ message, detail }) => [message, detail ?? []].flat()).join('\n');
}

/** Starts a statement, and returns once the server has it waiting for a lock. */
export async function blocked(client: Client, observer: Client, statement: string) {
  const pid = await client.value('SELECT pg_backend_pid()');
  const outcome = client.query(statement).then(
    () => undefined,
    (error) => error,
  );
  const waiting = () => observer.value('SELECT count(*) FROM pg_locks WHERE NOT granted AND pid = $1', [pid]);
  await expect.poll(waiting, { interval: 5 }).toBe('1');
  return { outcome };
}

/** Makes the client act as a role that has only these grants. */
export async function becomeRole(client: Client, ...grants: string[]) {
  const role = `r${randomBytes(4).toString('hex')}`;
  await client.query(`CREATE ROLE ${role}; ${grants.map((grant) => `GRANT ${grant} TO ${role};`).join(' ')}`);
  await client.query(`SET ROLE ${role}`);
}

export const MESSAGES = `
  CREATE TABLE messages (id serial PRIMARY KEY, language text NOT NULL DEFAULT 'en', message text);
  INSERT INTO messages (language, message) VALUES ('en', 'Good morning'), ('de', 'Guten Tag'), ('en', 'Hello warld');`;

export const STAFF = `
  CREATE TABLE emp (id int PRIMARY KEY, name text, boss int);
  INSERT INTO emp VALUES (1, 'Ada', NULL), (2, 'Bob', 1), (3, 'Cy', 1), (4, 'Di', 1);`;
