import type { EditSlot } from '../edit/slot.js';

/** Running totals since the proxy started, but for `connectionsOpen`. */
export interface Counters {
  connectionsOpen: number;
  connections: number;
  bytesFromClients: number;
  bytesFromServer: number;
  /** Tagged statements, by the way they went. */
  readonly statements: Record<'local' | 'rewrite' | 'forward' | 'command', number>;
  readonly edits: Record<'opened' | 'applied' | 'conflict', number>;
}

export interface HttpOptions {
  readonly host: string;
  readonly port: number;
  /** The address to print, when the port is behind a port mapping. */
  readonly publicUrl: string | undefined;
  readonly counters: Readonly<Counters>;
  /** Rejects, with the reason, if the upstream does not answer. */
  checkUpstream(): Promise<void>;
  onError(error: unknown): void;
}

export interface HttpServer {
  /** Without a trailing slash. */
  readonly url: string;
  readonly port: number;
  /** Serves the slot's open edit until that edit ends, and returns its address. */
  publish(slot: EditSlot): Promise<string>;
  close(): Promise<void>;
}

export declare function startHttp(options: HttpOptions): Promise<HttpServer>;
