import { quoteName } from '../../sql/quote.js';
import { KEYWORDS } from './keywords.generated.js';

/** As this version's `quote_ident`: with quotes only where they are needed. */
export function quoteIdent(name: string, serverVersion: number): string {
  const versions = KEYWORDS.get(name);
  const isKeyword = versions !== undefined && serverVersion >= versions[0] && serverVersion <= versions[1];
  return isKeyword || !/^[a-z_][a-z0-9_]*$/.test(name) ? quoteName(name) : name;
}
