import type { Lookup } from '../../catalog/queries.js';
import { type Backend, PipelineError, type Query, type QueryResult, type TextRow } from '../../sql/backend.js';
import { stringLiteral } from '../../sql/quote.js';
import type { PgError } from '../../wire/error.js';

/** What a query gave. Call it once the trip has been sent. */
export type Reply<Answer> = () => Answer;

/** The name of the cursor in which a PL/pgSQL block leaves its result. */
const RESULT = 'pgmeta result';

/** Queries that are gathered from several places, and sent as one pipeline. */
export class Trip {
  readonly backend: Backend;
  private readonly queries: Query[] = [];
  private readonly rewordings = new Map<number, (error: PgError) => PgError>();
  private results: readonly QueryResult[] = [];

  constructor(backend: Backend) {
    this.backend = backend;
  }

  add(query: Query, reword?: (error: PgError) => PgError): Reply<QueryResult> {
    const index = this.queries.push(query) - 1;
    if (reword) this.rewordings.set(index, reword);
    return () => {
      const result = this.results[index];
      if (!result) throw new Error('a reply was read before its trip was sent');
      return result;
    };
  }

  lookUp<Answer>({ queries, read }: Lookup<Answer>): Reply<Answer> {
    const replies = queries.map((query) => this.add(query));
    return () => read(replies.map((reply) => reply()));
  }

  /**
   * Runs a PL/pgSQL block, which must end by opening the cursor `result`, and gives that cursor's rows.
   * Only there can an error be caught in an implicit transaction, which takes no savepoint.
   */
  block(declarations: string, body: string): Reply<TextRow[]> {
    const block = `DECLARE result pg_catalog.refcursor := '${RESULT}'; ${declarations} BEGIN ${body} END`;
    this.add({ sql: `DO ${stringLiteral(block)}` });
    const fetched = this.add({ sql: `FETCH ALL FROM "${RESULT}"` });
    this.add({ sql: `CLOSE "${RESULT}"` });
    return () => fetched().rows;
  }

  /** Asks for one JSON value, which is undefined if the query fails. The transaction goes on either way. */
  attempt<Value>(query: string): Reply<Value | undefined> {
    const body = `BEGIN EXECUTE ${stringLiteral(query)} INTO answer; ${ON_ERROR} NULL; END; OPEN result FOR SELECT answer;`;
    const rows = this.block('answer pg_catalog.text;', body);
    return () => JSON.parse(rows()[0]?.[0] ?? 'null') ?? undefined;
  }

  async send(): Promise<void> {
    if (this.queries.length === 0) return;
    this.results = await this.backend.pipeline(this.queries).catch((error: unknown) => {
      throw (error instanceof PipelineError && this.rewordings.get(error.queryIndex)?.(error)) || error;
    });
  }

  /** Lets go of the replies, and gives back what they were charged. */
  release(): void {
    for (const { memory } of this.results) this.backend.memory.refund(memory);
    this.results = [];
  }
}

/** Makes a trip for one question. */
export async function ask<Answer>(
  backend: Backend,
  question: (trip: Trip) => Reply<Answer | Promise<Answer>>,
): Promise<Answer> {
  const trip = new Trip(backend);
  const reply = question(trip);
  await trip.send();
  const answer = await reply();
  trip.release();
  return answer;
}

/** Starts the handler of a PL/pgSQL block that catches any error but those which ask for a new transaction. */
export const ON_ERROR = 'EXCEPTION WHEN transaction_rollback OR lock_not_available THEN RAISE; WHEN OTHERS THEN';

export function* chunks<Item>(items: readonly Item[], size: number): Generator<Item[]> {
  for (let start = 0; start < items.length; start += size) yield items.slice(start, start + size);
}
