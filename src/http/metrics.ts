import { Counter, Gauge, Registry } from 'prom-client';
import type { Counters } from './counters.js';

/** The counters as they stand now. The relay keeps plain numbers, so it pays nothing for metrics between scrapes. */
export function metricsOf(counters: Readonly<Counters>): Registry {
  const registry = new Registry();
  const registers = [registry];

  function total(name: string, help: string, value: number): void {
    new Counter({ name, help, registers }).inc(value);
  }

  function totals(name: string, help: string, label: string, values: Readonly<Record<string, number>>): void {
    const counter = new Counter({ name, help, registers, labelNames: [label] });
    for (const [key, value] of Object.entries(values)) counter.inc({ [label]: key }, value);
  }

  const open = new Gauge({ name: 'pgmeta_connections_open', help: 'Client connections that are open now.', registers });
  open.set(counters.connectionsOpen);
  total('pgmeta_connections_total', 'Client connections accepted.', counters.connections);
  totals('pgmeta_received_bytes_total', 'Bytes received, by who sent them.', 'from', {
    client: counters.bytesFromClients,
    server: counters.bytesFromServer,
  });
  totals('pgmeta_statements_total', 'Tagged statements, by the way they went.', 'route', counters.statements);
  total('pgmeta_edits_opened_total', 'Edits opened.', counters.edits.opened);
  total('pgmeta_edits_applied_total', 'Applies that succeeded.', counters.edits.applied);
  total('pgmeta_edit_conflicts_total', "Applies that failed on someone else's change.", counters.edits.conflict);
  return registry;
}
