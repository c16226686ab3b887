import type { Backend } from '../../sql/backend.js';
import type { Stored, Value } from '../draft/values.js';
import type { PlanColumn } from '../plan/plan.js';
import type { Loader } from './loader.js';

export type FormatName = 'json' | 'csv' | 'tsv';

/** The column that says what is staged on a row. */
export const ACTION = '_action';

export interface PrintedRow {
  readonly number: number;
  /** Undefined unless the document has that column. */
  readonly action: string | undefined;
  readonly values: readonly Value[];
  /** What the server holds. Undefined for a new row. */
  readonly held: readonly Stored[] | undefined;
}

export interface Printout {
  readonly columns: readonly PlanColumn[];
  readonly rows: Iterable<PrintedRow>;
  readonly count: number;
  readonly actions: boolean;
  readonly expanded: boolean;
}

/** One way of writing an edit's rows as text, and of reading them back. */
export interface Format {
  print(printout: Printout): Iterable<string>;
  /** Gives the loader each record. Returns a sentence for each thing that it has overlooked on purpose. */
  read(backend: Backend, text: string, loader: Loader): Promise<string[]>;
}
