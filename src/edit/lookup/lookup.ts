import { type ForeignKey, loadForeignKeys } from '../../catalog/foreign-keys.js';
import { storedTable } from '../../catalog/tables.js';
import type { Backend } from '../../sql/backend.js';
import { PgError, SqlState } from '../../wire/error.js';
import { type Review, review } from '../diff/diff.js';
import type { Draft } from '../draft/draft.js';
import type { Stored } from '../draft/values.js';
import type { PlanColumn } from '../plan/plan.js';
import { loadChoices, type Traits, traitsOf } from './columns.js';
import { labels, loadReferences, type ParentRow, parent, type Reference, search } from './parents.js';
import { type Borrow, readOnly } from './read-only.js';
import { type Referrers, referrers } from './referrers.js';
import { expectSendable, firstMistake, type Mistake, ranks } from './values.js';

export type { Borrow };

export interface Schema {
  readonly choices: readonly (readonly string[] | null)[];
  readonly references: readonly { readonly table: string; readonly columns: readonly number[] }[];
}

/** What the grid can ask about an edit's columns and values. Nothing here writes, or changes what is staged. */
export class Lookup {
  readonly #draft: Draft;
  /** A page names a reference by its index, so the list is read once. */
  #references: readonly Reference[] | undefined;

  constructor(draft: Draft) {
    this.#draft = draft;
  }

  traits(column: number): Traits {
    return traitsOf(this.#column(column));
  }

  schema(borrow: Borrow): Promise<Schema> {
    return readOnly(borrow, async (backend) => ({
      choices: await loadChoices(backend, this.#draft.plan),
      references: (await this.#loadReferences(backend)).map(({ key, columns }) => ({
        table: key.referenced.sql,
        columns,
      })),
    }));
  }

  check(borrow: Borrow, column: number, values: readonly Stored[]): Promise<Mistake | undefined> {
    return firstMistake(borrow, this.#column(column), values);
  }

  ranks(borrow: Borrow, column: number, values: readonly string[]): Promise<number[] | undefined> {
    return ranks(borrow, this.#column(column), values);
  }

  labels(borrow: Borrow, reference: number, keys: readonly (readonly string[])[]): Promise<Stored[]> {
    expectSendable(keys.flat());
    return readOnly(borrow, async (backend) => labels(backend, await this.#reference(backend, reference), keys));
  }

  parent(borrow: Borrow, reference: number, key: readonly string[]): Promise<[string, Stored][] | undefined> {
    expectSendable(key);
    return readOnly(borrow, async (backend) => parent(backend, await this.#reference(backend, reference), key));
  }

  search(borrow: Borrow, reference: number, text: string): Promise<{ rows: ParentRow[]; more: boolean }> {
    return readOnly(borrow, async (backend) => search(backend, await this.#reference(backend, reference), text));
  }

  /** Nothing can refer to a new row yet. */
  async referrers(borrow: Borrow, number: number): Promise<Referrers[]> {
    const draft = this.#draft;
    draft.expectRow(number);
    const row = draft.snapshot.get(number);
    if (!row) return [];
    return readOnly(borrow, async (backend) => referrers(backend, draft.plan, await this.#foreignKeys(backend), row));
  }

  /** What DIFF gives. Unlike that command it lets others stage meanwhile, so the caller checks the revision. */
  review(borrow: Borrow): Promise<Review> {
    return readOnly(borrow, (backend) => this.reviewOn(backend));
  }

  reviewOn(backend: Backend): Promise<Review> {
    return review(backend, this.#draft);
  }

  #column(index: number): PlanColumn {
    const column = this.#draft.plan.columns[index];
    if (!column) throw new PgError(SqlState.undefinedColumn, `the edit has no column number ${index}`);
    return column;
  }

  #foreignKeys(backend: Backend): Promise<ForeignKey[]> {
    const oids = this.#draft.plan.sources.map(({ table }) => storedTable(table).oid);
    return loadForeignKeys(backend, oids);
  }

  async #loadReferences(backend: Backend): Promise<readonly Reference[]> {
    this.#references ??= await loadReferences(backend, this.#draft.plan, await this.#foreignKeys(backend));
    return this.#references;
  }

  async #reference(backend: Backend, index: number): Promise<Reference> {
    const reference = (await this.#loadReferences(backend))[index];
    if (!reference) throw new PgError(SqlState.undefinedObject, `the edit has no foreign key number ${index}`);
    return reference;
  }
}
