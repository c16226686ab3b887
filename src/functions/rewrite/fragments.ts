import { quoteLiteral } from '../../sql/quote.js';
import { type Sql, sql } from '../../sql/text.js';

/**
 * SQL on one line, in which each lower-case function, each type after `::` and each operator between spaces is taken
 * from pg_catalog, so that nothing on the user's search path can stand in for it. All those operators then bind
 * equally, from the left. Only the template is changed, never what is put into it.
 */
export function builtin(strings: TemplateStringsArray, ...parts: readonly (Sql | string | number)[]): Sql {
  let template = templates.get(strings);
  if (!template) {
    template = strings.map((string, index) =>
      (index === 0 ? string.trimStart() : string)
        .replace(/(?<=\()\s+/g, '')
        .replace(/\s+/g, ' ')
        .replace(/\b(?=[a-z][a-z_]*\()|(?<=::)/g, 'pg_catalog.')
        .replace(/(?<= )[-+*/%<>=!~|&]+(?= )/g, 'OPERATOR(pg_catalog.$&)'),
    );
    templates.set(strings, template);
  }
  return sql(template, ...parts.map(asSql));
}

const templates = new WeakMap<TemplateStringsArray, readonly string[]>();

function asSql(part: Sql | string | number): Sql | string {
  return typeof part === 'number' ? String(part) : part;
}

/** A regular expression as a literal. The patterns used here mean the same to the server as to JavaScript. */
export function pattern({ source }: RegExp): string {
  return quoteLiteral(source);
}
