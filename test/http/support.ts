import { once } from 'node:events';
import { request } from 'node:http';
import { type AddressInfo, connect, createServer, type Socket } from 'node:net';
import type pg from 'pg';
import { onTestFinished } from 'vitest';
import type { Change, Question, StreamEvents } from '../../src/http/protocol.js';
import type { Client } from '../support/database.js';

/** Opens an edit and returns the address of its grid. */
export async function openEdit(client: pg.Client, query: string) {
  await client.query(`META EDIT ${query}`);
  const url = (await client.query('META STATUS')).rows.find(({ name }) => name === 'grid')?.value;
  if (!url) throw new Error('META STATUS has no grid row');
  return url;
}

export async function stagedSql(client: Client) {
  return (await client.rows('META DIFF')).map((row) => row[2]);
}

/** A way to `url` that a test can cut. The browser's offline mode would not do, as it leaves an open stream alone. */
export async function tunnelTo(url: string) {
  const target = new URL(url);
  const open = new Set<Socket>();
  let up = true;
  const server = createServer((near) => {
    if (!up) return near.destroy();
    const far = connect(Number(target.port), target.hostname);
    for (const [from, to] of [
      [near, far],
      [far, near],
    ]) {
      open.add(from.on('error', () => {}).on('close', () => to.destroy()));
      from.pipe(to);
    }
  }).listen(0, '127.0.0.1');
  await once(server, 'listening');
  function cut() {
    up = false;
    for (const socket of open) socket.destroy();
  }
  onTestFinished(() => {
    cut();
    server.close();
  });
  return {
    url: `http://127.0.0.1:${(server.address() as AddressInfo).port}${target.pathname}`,
    cut,
    mend() {
      up = true;
    },
  };
}

interface Call {
  method?: string;
  headers?: Record<string, string>;
  body?: string | Buffer;
}

/** Unlike `fetch`, lets a test choose Host and Origin. */
export function call(url: string, { body, ...options }: Call = {}) {
  return new Promise<{ status?: number; headers: Record<string, unknown>; text: string }>((resolve, reject) => {
    request(url, options, async (response) => {
      const text = Buffer.concat(await response.toArray()).toString();
      resolve({ status: response.statusCode, headers: response.headers, text });
    })
      .on('error', reject)
      .end(body);
  });
}

export function postText(url: string, body: string) {
  return call(url, { method: 'POST', headers: { 'content-type': 'application/json' }, body });
}

/** The answer to a look-up, or the refusal. */
export async function ask(url: string, question: Question, signal?: AbortSignal) {
  const headers = { 'content-type': 'application/json' };
  return (await fetch(`${url}/lookup`, { method: 'POST', headers, body: JSON.stringify(question), signal })).json();
}

export async function post(url: string, change: Change) {
  const { status, text } = await postText(`${url}/change`, JSON.stringify(change));
  return { status, ...(status === 200 || status === 409 ? JSON.parse(text) : { text }) };
}

/** Reads an edit's event stream. */
export async function follow(url: string, since?: number) {
  const { body } = await fetch(`${url}/events${since === undefined ? '' : `?since=${since}`}`);
  const reader = (body as ReadableStream).pipeThrough(new TextDecoderStream()).getReader();
  let buffer = '';

  async function next(): Promise<[string, never]> {
    while (!buffer.includes('\n\n')) {
      const { value, done } = await reader.read();
      if (done) throw new Error('the stream has ended');
      buffer += value;
    }
    const [event = '', name = '', data = ''] = /^event: (\w+)\ndata: ([^\n]*)\n\n/.exec(buffer) ?? [];
    buffer = buffer.slice(event.length);
    return [name, JSON.parse(data) as never];
  }

  /** The next event of a kind, and the rows that came before it. */
  return async function until<Name extends 'summary' | 'end'>(wanted: Name) {
    const rows: StreamEvents['rows'][number][] = [];
    for (;;) {
      const [name, data] = await next();
      if (name === 'rows') rows.push(...(data as StreamEvents['rows']));
      if (name === wanted) return { rows, data: data as StreamEvents[Name] };
    }
  };
}
