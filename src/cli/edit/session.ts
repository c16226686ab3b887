import { mkdtemp, rm } from 'node:fs/promises';
import { tmpdir } from 'node:os';
import { join } from 'node:path';
import pg from 'pg';
import { type ProxyOptions, type RunningProxy, startProxy } from '../../index.js';
import { findPassword } from './password.js';
import { printNotice } from './report.js';
import type { Target } from './target.js';

/** A row of META DIFF. */
export interface Change {
  readonly _row: number;
  readonly action: 'update' | 'insert' | 'delete';
  readonly statement: string;
}

/** A connection through a proxy of its own, whose socket is in a folder that no other user can enter. */
export class Session {
  /** Resolves when the connection is gone, for whatever reason. */
  readonly ended: Promise<void>;
  connected = true;
  private waiting = true;
  private readonly client: pg.Client;

  private constructor(proxy: RunningProxy, target: Target, signal: AbortSignal) {
    this.client = new pg.Client({
      host: proxy.host,
      port: proxy.port,
      user: target.user,
      database: target.database,
      password: () => findPassword(target, signal),
      options: target.options,
      application_name: target.applicationName,
      connectionTimeoutMillis: target.connectTimeout * 1000,
      // The proxy speaks TLS to the server.
      ssl: false,
      sslnegotiation: 'postgres',
    });
    this.client.on('notice', printNotice);
    this.ended = new Promise((resolve) => {
      const end = (): void => {
        this.connected = false;
        resolve();
      };
      this.client.on('error', end).on('end', end);
    });
  }

  /** Runs `work` with a session. An abort while the server is at work drops the connection. */
  static async use(
    target: Target,
    options: Partial<ProxyOptions>,
    signal: AbortSignal,
    work: (session: Session) => Promise<void>,
  ): Promise<void> {
    const folder = await mkdtemp(join(tmpdir(), 'pgmeta-'));
    try {
      await using proxy = await startProxy({ ...options, upstream: target.upstream, listen: folder, shutdownGrace: 0 });
      const session = new Session(proxy, target, signal);
      signal.throwIfAborted();
      signal.addEventListener('abort', () => session.waiting && proxy.close());
      try {
        await session.client.connect();
        await work(session);
      } finally {
        await session.client.end();
      }
    } finally {
      await rm(folder, { recursive: true, force: true });
    }
  }

  /** Uses the extended protocol, which takes one statement and no more. */
  async run<Row extends pg.QueryResultRow>(text: string, values: string[] = []): Promise<Row[]> {
    const query = { text, values, queryMode: 'extended' };
    this.waiting = true;
    try {
      return (await this.client.query<Row>(query)).rows;
    } finally {
      this.waiting = false;
    }
  }

  /** The rows with what is staged, as a document. */
  async show(expanded: boolean): Promise<string> {
    const lines = await this.run<{ json: string }>(`META SHOW (format json${expanded ? ', expanded' : ''})`);
    return lines.map(({ json }) => `${json}\n`).join('');
  }
}
