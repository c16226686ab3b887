import { getHeapStatistics } from 'node:v8';
import type { Budget } from '../../sql/budget.js';

const MB = 1024 * 1024;
const QUIET_MS = 2000;
const WORTH_COLLECTING = 40 * MB;
/** A collection stops every connection for as long as it takes to mark what is still held. */
const MAX_HELD = 16 * MB;

/**
 * Gives the memory of a large statement or edit back to the system. V8 collects garbage only when it
 * needs room, and forwarding allocates so little that it might else keep that memory for hours.
 */
export function reclaimMemory(budget: Budget): void {
  let scheduled = false;
  /** The least that the process has taken since the last collection. */
  let least = footprint();

  function soon(): void {
    if (!scheduled) setTimeout(() => void check(), QUIET_MS).unref();
    scheduled = true;
  }

  async function check(): Promise<void> {
    scheduled = false;
    if (budget.held > MAX_HELD) return soon();
    least = Math.min(least, footprint());
    if (footprint() - least < WORTH_COLLECTING) return;
    await collectGarbage();
    least = footprint();
  }

  budget.onLargeRefund = soon;
}

function footprint(): number {
  const { total_heap_size, external_memory } = getHeapStatistics();
  return total_heap_size + external_memory;
}

/** The one way to ask for it that needs no flag. It opens no port, and does nothing in a Node built with no inspector. */
async function collectGarbage(): Promise<void> {
  if (!process.features.inspector) return;
  // V8 keeps the last text that a pattern has matched.
  /^/.test('');
  const session = new (await import('node:inspector')).Session();
  session.connect();
  await new Promise((resolve) => session.post('HeapProfiler.collectGarbage', resolve));
  setImmediate(() => session.disconnect());
}
