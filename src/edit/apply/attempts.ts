import { arrayLiteral } from '../../sql/quote.js';
import type { Stored } from '../draft/values.js';
import { ON_ERROR, type Reply, type Trip } from '../records/trip.js';

/** A statement to try. */
export interface Attempt {
  readonly sql: string;
  /** How many records it is to write. */
  readonly size: number;
  /** Whether it returns rows, each a JSON array in one column. */
  readonly returns: boolean;
  /** The same with no RETURNING, for a row that the role may write but not read. */
  readonly fallback: string | undefined;
}

export interface Success {
  readonly index: number;
  readonly rowCount: number;
  readonly rows: Stored[][];
}

/** In an attempt, how many records those before it have written. */
export const WRITTEN_SO_FAR = '$1';

const STATEMENTS = 'pgmeta statements';

const DECLARATIONS = `
  source pg_catalog.refcursor := '${STATEMENTS}';
  statements pg_catalog.text[]; fallbacks pg_catalog.text[]; returning_rows pg_catalog.bool[];
  sizes pg_catalog.int4[]; written pg_catalog.int8 := 0;
  pending pg_catalog.int4[]; failed pg_catalog.int4[]; successes pg_catalog.text[] := '{}';
  this pg_catalog.int4; total pg_catalog.int8; returned pg_catalog.text[]; one pg_catalog.text;`;

// Each pass takes the failures backwards, so a chain in just the wrong order needs only two.
const BODY = `
  FETCH source INTO statements, fallbacks, returning_rows, sizes;
  CLOSE source;
  pending := ARRAY(SELECT pg_catalog.generate_subscripts(statements, 1));
  LOOP
    failed := '{}';
    FOREACH this IN ARRAY pending LOOP
      LOOP
        returned := '{}';
        BEGIN
          IF returning_rows[this] THEN
            FOR one IN EXECUTE statements[this] USING written LOOP
              returned := pg_catalog.array_append(returned, one);
            END LOOP;
            total := pg_catalog.cardinality(returned);
          ELSE
            EXECUTE statements[this] USING written;
            GET DIAGNOSTICS total = ROW_COUNT;
          END IF;
          written := written + LEAST(total, sizes[this]);
          successes := pg_catalog.array_append(successes,
            pg_catalog.format('[%s,%s,[%s]]', this - 1, total, pg_catalog.array_to_string(returned, ',')));
          EXIT;
        ${ON_ERROR}
          IF SQLSTATE <> '42501' OR fallbacks[this] = '' OR NOT returning_rows[this] THEN
            failed := pg_catalog.array_append(failed, this);
            EXIT;
          END IF;
          statements[this] := fallbacks[this];
          returning_rows[this] := false;
        END;
      END LOOP;
    END LOOP;
    EXIT WHEN pg_catalog.cardinality(failed) IN (0, pg_catalog.cardinality(pending));
    pending := ARRAY(SELECT entry FROM pg_catalog.unnest(failed) WITH ORDINALITY list (entry, place) ORDER BY place DESC);
  END LOOP;
  OPEN result FOR SELECT pg_catalog.unnest(successes);`;

/**
 * Has the server run the statements, each in a subtransaction, and try those that fail again for as long as any
 * succeeds. Gives the successes in the order in which they ran.
 */
export function attemptAll(trip: Trip, attempts: readonly Attempt[]): Reply<Success[]> {
  // A DO block takes no parameters, and a trigger that logs its query should not have to log them all.
  trip.add({
    sql: `DECLARE "${STATEMENTS}" CURSOR WITH HOLD FOR
          SELECT $1::pg_catalog.text[], $2::pg_catalog.text[], $3::pg_catalog.bool[], $4::pg_catalog.int4[]`,
    parameters: [
      arrayLiteral(attempts.map(({ sql }) => sql)),
      arrayLiteral(attempts.map(({ fallback }) => fallback ?? '')),
      arrayLiteral(attempts.map(({ returns }) => String(returns))),
      arrayLiteral(attempts.map(({ size }) => String(size))),
    ],
  });
  const successes = trip.block(DECLARATIONS, BODY);
  return () =>
    successes().map(([json]) => {
      const [index, rowCount, rows] = JSON.parse(json ?? '') as [number, number, Stored[][]];
      return { index, rowCount, rows };
    });
}
