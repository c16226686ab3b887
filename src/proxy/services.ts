import type { EditRegistry } from '../edit/registry.js';
import type { Counters, HttpServer } from '../http/server.js';
import type { Budget } from '../sql/budget.js';
import type { Traces } from '../trace/traces.js';
import type { Settings } from './settings.js';

/** What the connections of one proxy share. */
export interface Services {
  readonly settings: Settings;
  readonly budget: Budget;
  readonly counters: Counters;
  readonly edits: EditRegistry;
  readonly traces: Traces;
  readonly http: HttpServer | undefined;
}
