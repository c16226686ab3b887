import { randomBytes } from 'node:crypto';
import pg from 'pg';
import { afterAll, beforeAll, inject, onTestFinished } from 'vitest';
import { type ProxyOptions, type RunningProxy, startProxy } from '../../src/index.js';
import type { Version } from './servers.js';

export const VERSIONS = [14, 18] as const;

export interface Address {
  host: string;
  port: number;
  user: string;
  database: string;
}

/** A node-postgres client that keeps values in the server's text form and collects its notices. */
export class Client extends pg.Client {
  notices: { message?: string; detail?: string; hint?: string }[] = [];

  constructor(config: pg.ClientConfig) {
    super({ types: { getTypeParser: () => (text: string) => text }, ...config });
    this.on('notice', (notice) => this.notices.push(notice));
    // Tests end connections on purpose, and see that through their queries.
    this.on('error', () => {});
  }

  async rows(text: string, values?: unknown[]): Promise<(string | null)[][]> {
    return (await this.query({ text, values, rowMode: 'array' })).rows;
  }

  async value(text: string, values?: unknown[]) {
    return (await this.rows(text, values))[0]?.[0];
  }

  /** The error that a statement must raise. */
  async failure(text: string, values?: unknown[]): Promise<pg.DatabaseError> {
    const error = await this.query(text, values).then(
      () => undefined,
      (reason) => reason,
    );
    if (!error) throw new Error(`expected an error from: ${text}`);
    return error;
  }
}

/** Connects for the length of the running test. */
export async function connect(config: pg.ClientConfig) {
  const client = new Client(config);
  await client.connect();
  onTestFinished(() => client.end());
  return client;
}

async function runOnce(config: pg.ClientConfig, text: string) {
  const client = new Client(config);
  await client.connect();
  await client.query(text).finally(() => client.end());
}

/** Starts a proxy on a free port for the length of the running test. */
export async function proxyFor(options: ProxyOptions) {
  const proxy = await startProxy({ listen: '127.0.0.1:0', http: false, shutdownGrace: 0, ...options });
  onTestFinished(() => proxy.close());
  return proxy;
}

interface DatabaseOptions {
  /** SQL that fills the new database. */
  setup?: string;
  /** What follows the name in CREATE DATABASE. */
  create?: string;
  proxy?: Partial<ProxyOptions>;
}

/** Gives the enclosing `describe` a database of its own, with a proxy in front of it. */
export function useDatabase(version: Version, options: DatabaseOptions = {}) {
  const server = inject('servers')[version];
  const admin = { ...server, user: 'postgres', database: 'postgres' };
  const direct: Address = { ...admin, database: `test_${randomBytes(6).toString('hex')}` };
  const upstream = `${server.host}:${server.port}`;
  let proxy: RunningProxy;

  beforeAll(async () => {
    await runOnce(admin, `CREATE DATABASE ${direct.database} ${options.create ?? ''}`);
    if (options.setup) await runOnce(direct, options.setup);
    proxy = await startProxy({ upstream, listen: '127.0.0.1:0', shutdownGrace: 0, ...options.proxy });
  });
  afterAll(async () => {
    await proxy?.close();
    await runOnce(admin, `DROP DATABASE IF EXISTS ${direct.database} WITH (FORCE)`);
  });

  return {
    upstream,
    direct,
    get proxy() {
      return proxy;
    },
    get proxied(): Address {
      return { ...direct, host: '127.0.0.1', port: proxy.port };
    },
    /** The way to this database through another proxy, which lasts for the running test. */
    async through(settings: Partial<ProxyOptions>): Promise<Address> {
      const { host, port } = await proxyFor({ upstream, ...settings });
      return { ...direct, host, port };
    },
    connect(config: pg.ClientConfig = {}) {
      return connect({ ...this.proxied, ...config });
    },
    connectDirect(config: pg.ClientConfig = {}) {
      return connect({ ...direct, ...config });
    },
  };
}

export function urlOf({ user, host, port, database }: Address) {
  return `postgres://${user}@${host}:${port}/${database}`;
}
