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
