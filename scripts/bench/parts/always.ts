import { pgbenchServer, race, script } from '../pgbench.js';
import { printRatio } from '../report.js';
import type { Rig } from '../rig.js';

/** As an ORM writes it: long, with many parentheses and quoted names. */
const QUERY = `SELECT "a"."aid", "a"."bid", coalesce("a"."abalance", 0) AS "balance", lower("a"."filler") AS "filler"
  FROM "pgbench_accounts" AS "a" WHERE ("a"."aid" = :n AND ("a"."bid" IN (1, 2, 3) OR "a"."bid" IS NULL)) LIMIT 1`;

async function always(rig: Rig): Promise<void> {
  const server = await pgbenchServer(rig, 14);
  const args = script(rig, 'orm', QUERY);
  const rates = await race('A query that calls none of the functions, on PostgreSQL 14', {
    tagged: [await rig.pgmeta(server), args],
    always: [await rig.pgmeta(server, ['--functions', 'always']), args],
  });
  printRatio('--functions always / plain forwarding', rates.always ?? [], rates.tagged, { atLeast: 0.95 });
}

export const parts = { always };
