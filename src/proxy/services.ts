import type { Counters, HttpServer } from '../http/server.js';
import type { Budget } from '../sql/budget.js';
import type { Settings } from './settings.js';

/** What the connections of one proxy share. */
export interface Services {
  readonly settings: Settings;
  readonly budget: Budget;
  readonly counters: Counters;
  readonly http: HttpServer | undefined;
}
