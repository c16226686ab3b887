import type { Backend } from '../../sql/backend.js';
import { type Account, sizeOfText } from '../../sql/budget.js';

/** An entry of the map, with the amount that it will hold. */
const ENTRY = 128;

/**
 * The amounts of money that a document gives as numbers. Only the server can write them as its
 * locale does, so a first reading collects them, and a second uses what the server made of them.
 */
export class Amounts {
  /** Goes up whenever `textOf` has no answer yet. */
  misses = 0;
  private readonly texts = new Map<string, string | undefined>();
  private readonly memory: Account;

  constructor(memory: Account) {
    this.memory = memory;
  }

  textOf(number: string): string {
    const text = this.texts.get(number);
    if (text !== undefined) return text;
    if (!this.texts.has(number)) this.memory.charge(ENTRY + sizeOfText(number), 'the document');
    this.texts.set(number, undefined);
    this.misses++;
    return number;
  }

  async fetch(backend: Backend): Promise<void> {
    const numbers = [...this.texts.keys()];
    const { rows } = await backend.run({
      sql: 'SELECT pg_catalog.unnest($1::pg_catalog.numeric[]::pg_catalog.money[])',
      parameters: [`{${numbers.join(',')}}`],
    });
    for (const [index, number] of numbers.entries()) this.texts.set(number, rows[index]?.[0] ?? '');
    this.misses = 0;
  }
}
