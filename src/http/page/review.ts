import type { GridStatement, Review } from '../protocol.js';
import { type Lookups, sleep } from './lookups.js';
import type { Sheet } from './sheet.js';

/** Someone who is filling in cell after cell needs no review of each. */
const PAUSE_MS = 250;

/** Gets what META DIFF says of the page's revision: the statements in their final form, and their consequences. */
export class Reviewer {
  readonly #sheet: Sheet;
  readonly #lookups: Lookups;

  constructor(sheet: Sheet, lookups: Lookups) {
    this.#sheet = sheet;
    this.#lookups = lookups;
  }

  async follow(): Promise<void> {
    const sheet = this.#sheet;
    const { summary } = sheet;
    const wanted = (): boolean =>
      sheet.summary === summary && sheet.statementCount > 0 && !sheet.review && !sheet.ended;
    const { revision } = summary;
    await sleep(PAUSE_MS);
    this.#show(revision, await this.#lookups.whenFree({ kind: 'review', revision, applying: false }, wanted));
  }

  /** Gets the review now, if it has not come yet. Returns whether it has anything that the user has not seen. */
  async hasNews(): Promise<boolean> {
    const { review: seen, summary, statements, statementCount } = this.#sheet;
    if (seen) return false;
    const review = await this.#lookups.ask({ kind: 'review', revision: summary.revision, applying: true });
    this.#show(summary.revision, review);
    const same = review.total === statementCount && sameStatements(review.statements, statements);
    return !same || review.consequences.length > 0;
  }

  #show(revision: number, review: Review | undefined): void {
    if (!review || revision !== this.#sheet.summary.revision) return;
    this.#sheet.review = review;
    this.#sheet.changed();
  }
}

export function sameStatements(a: readonly GridStatement[], b: readonly GridStatement[]): boolean {
  return a.length === b.length && a.every(({ row, sql }, index) => row === b[index]?.row && sql === b[index].sql);
}
