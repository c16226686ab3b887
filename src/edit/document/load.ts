import type { Backend } from '../../sql/backend.js';
import { paced } from '../../sql/work.js';
import { Batch } from '../draft/batch.js';
import type { Draft } from '../draft/draft.js';
import { RowError } from '../draft/error.js';
import { DocumentError } from './error.js';
import type { FormatName } from './format.js';
import { formatOf } from './formats.js';
import { Loader } from './loader.js';
import { Amounts } from './money.js';

export interface LoadOptions {
  readonly format: FormatName;
  /** Whether every record is a new row, and all else stays as it is. */
  readonly append?: boolean | undefined;
}

/**
 * Stages the changes that an edited document implies, in place of what was staged. Returns a sentence
 * for each thing that it has overlooked on purpose.
 */
export async function loadDocument(
  backend: Backend,
  draft: Draft,
  document: string,
  { format: name, append = false }: LoadOptions,
): Promise<string[]> {
  const format = await formatOf(name);
  const text = document.startsWith('\ufeff') ? document.slice(1) : document;
  const amounts = new Amounts(backend.memory);
  for (;;) {
    const batch = new Batch(draft);
    const loader = new Loader(draft, batch, amounts, append);
    try {
      await paced(backend, loader.start());
      const remarks = await format.read(backend, text, loader);
      if (amounts.misses === 0) return [...remarks, ...(await paced(backend, loader.finish()))];
    } catch (error) {
      const placed = error instanceof RowError ? new DocumentError(error, loader.offsetOf(error.row)) : error;
      throw placed instanceof DocumentError ? placed.locate(text) : placed;
    } finally {
      batch.close();
    }
    await amounts.fetch(backend);
  }
}
