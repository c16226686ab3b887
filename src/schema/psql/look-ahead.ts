import type { Backend, QueryResult } from '../../sql/backend.js';
import type { CommandLine } from './command-line.js';
import { NO_ROWS, runLibrary } from './library.js';

/** One finds the relations that match, and one asks what kind the first is and what it has. */
const DECIDING_QUERIES = 2;

/**
 * `\d name` takes a dozen queries, of which only the first two decide what the others are. A trial run
 * that gives those others no rows finds them out, and they go in one trip. Gives the results by query.
 */
export async function lookAhead(backend: Backend, command: CommandLine): Promise<Map<string, QueryResult>> {
  const results = new Map<string, QueryResult>();
  const later: string[] = [];
  await runLibrary(backend, command, {
    async query(sql: string): ReturnType<typeof NO_ROWS> {
      if (results.size >= DECIDING_QUERIES) {
        later.push(sql);
        return NO_ROWS(sql);
      }
      const result = await backend.run({ sql });
      results.set(sql, result);
      return result;
    },
    output(): void {},
  });
  if (later.length === 0) return results;
  const answers = await backend.pipeline(later.map((sql) => ({ sql })));
  for (const [index, answer] of answers.entries()) results.set(later[index] ?? '', answer);
  return results;
}
