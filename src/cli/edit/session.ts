import { mkdtemp, rm } from 'node:fs/promises';
import { tmpdir } from 'node:os';
import { join } from 'node:path';
import pg from 'pg';
import { type ProxyOptions, type RunningProxy, startProxy } from '../../index.js';
import { findPassword } from './password.js';
import { printNotice, type Report } from './report.js';
import type { Target } from './target.js';

/** libpq sends these variables as settings. They decide what a date that the user types means. */
const SETTING_VARIABLES = { DateStyle: 'PGDATESTYLE', TimeZone: 'PGTZ' };

function startupOptions({ options }: Target): string {
  const settings = Object.entries(SETTING_VARIABLES).flatMap(([name, variable]) => {
    const value = process.env[variable];
    return value && value.toLowerCase() !== 'default' ? `-c ${name}=${value.replace(/[\s\\]/g, '\\$&')}` : [];
  });
  return [options ?? '', ...settings].join(' ').trim();
}

/** A connection through a proxy of its own, whose socket is in a folder that no other user can enter. */
export class Session {
  /** Resolves if the connection is lost. */
  readonly ended: Promise<void>;
  /** Why the connection is gone, once it is. */
  loss: Error | undefined;
  private waiting = false;
  private onNotice: (notice: Report) => void = printNotice;
  private readonly client: pg.Client;

  private constructor(proxy: RunningProxy, target: Target, signal: AbortSignal) {
    this.client = new pg.Client({
      host: proxy.host,
      port: proxy.port,
      user: target.user,
      database: target.database,
      password: () => findPassword(target, signal),
      options: startupOptions(target),
      application_name: target.applicationName,
      connectionTimeoutMillis: target.connectTimeout * 1000,
      // The proxy speaks TLS to the server.
      ssl: false,
      sslnegotiation: 'postgres',
    });
    this.client.on('notice', (notice) => this.onNotice(notice));
    this.ended = new Promise((resolve) => {
      this.client.on('error', (error) => {
        this.lose(error);
        resolve();
      });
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
    let proxy: RunningProxy | undefined;
    try {
      proxy = await startProxy({ ...options, upstream: target.upstream, listen: folder, shutdownGrace: 0 });
      const session = new Session(proxy, target, signal);
      signal.throwIfAborted();
      signal.addEventListener('abort', () => {
        if (!session.waiting) return;
        session.loss ??= signal.reason;
        void proxy?.close();
      });
      try {
        await session.waitFor(session.client.connect()).catch((error) => Promise.reject(signal.reason ?? error));
        await work(session);
      } finally {
        await session.client.end();
      }
    } finally {
      await proxy?.close();
      await rm(folder, { recursive: true, force: true });
    }
  }

  /** Uses the extended protocol, which takes one statement and no more. */
  async run<Row extends pg.QueryResultRow>(text: string, values: string[] = []): Promise<Row[]> {
    if (this.loss) throw this.loss;
    const query = { text, values, queryMode: 'extended' };
    const result = this.client.query<Row>(query).catch((error: Error) => {
      // A FATAL error comes before the socket closes. 08P01 is also what a query with a parameter gets.
      const survivable = error instanceof pg.DatabaseError && !/^(080|57P)/.test(error.code ?? '');
      throw survivable ? error : this.lose(error);
    });
    return (await this.waitFor(result)).rows;
  }

  /** Gives the notices of a statement that succeeds to the caller, who can print them in a better place. */
  async runHoldingNotices<Row extends pg.QueryResultRow>(
    text: string,
    values: string[] = [],
  ): Promise<{ rows: Row[]; notices: Report[] }> {
    const notices: Report[] = [];
    this.onNotice = (notice: Report): void => void notices.push(notice);
    try {
      return { rows: await this.run<Row>(text, values), notices };
    } catch (error) {
      notices.forEach(printNotice);
      throw error;
    } finally {
      this.onNotice = printNotice;
    }
  }

  private async waitFor<Result>(reply: Promise<Result>): Promise<Result> {
    this.waiting = true;
    try {
      return await reply;
    } finally {
      this.waiting = false;
    }
  }

  private lose({ message }: Error): Error {
    this.loss ??= new Error(`the connection ended (${message})`);
    return this.loss;
  }
}
