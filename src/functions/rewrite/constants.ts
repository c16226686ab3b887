import type { Backend } from '../../sql/backend.js';
import { Sql } from '../../sql/text.js';
import { mapPaced } from '../../sql/work.js';
import { arrayConstant } from '../local/constant.js';
import { isKnownVersion, knownSession, lookUpSession } from '../local/session.js';
import type { Extents } from './extents.js';
import { type Site, takesArray } from './site.js';
import { nodeAt } from './walk.js';

/** Fewer sub-selects cost the server less than a look at the session does. */
const FOLDED_FROM = 16;
const MAX_CALL_LENGTH = 8 * 1024;

/**
 * The server's time grows with the square of the number of sub-selects. So in a statement with many calls, each
 * whose arguments are constants becomes its result.
 */
export async function foldConstants(
  backend: Backend,
  { text }: Sql,
  extents: Extents,
  sites: readonly Site[],
): Promise<readonly Site[]> {
  // Versions differ on where a grouping set makes a constant NULL.
  const mayFold = (site: Site): boolean => takesArray(site) && !site.level.select?.groupClause;
  if (sites.filter(mayFold).length < FOLDED_FROM || !isKnownVersion(backend)) return sites;
  const session = knownSession(backend) ?? (await lookUpSession(backend));
  return mapPaced(backend, sites, (site) => {
    const { start, end } = extents.call(site.path.value);
    // What a backslash means depends on settings.
    if (!mayFold(site) || end - start > MAX_CALL_LENGTH || text.slice(start, end).includes('\\')) return site;
    const literal = arrayConstant(backend, session, text, nodeAt(site.path));
    return literal === undefined ? site : { ...site, rewrite: { expression: (): Sql => Sql.from(literal) } };
  });
}
