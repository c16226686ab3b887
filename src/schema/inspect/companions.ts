import type { Catalog } from './common.js';

/**
 * The server makes some objects along with another: a row type, an array type, a multirange, a constructor, a view's
 * rule. Gives those that have since got a comment or grants, in the server's words, as JSON.
 */
export function alteredCompanions(catalog: Catalog): string {
  return `to_json(ARRAY(
    WITH RECURSIVE made (class, id) AS (
      SELECT '${catalog}'::regclass::oid, $1::oid
      UNION SELECT classid, objid FROM made JOIN pg_depend ON refclassid = class AND refobjid = id
      WHERE deptype = 'i' AND classid IN ('pg_type'::regclass, 'pg_proc'::regclass, 'pg_rewrite'::regclass))
    SELECT pg_describe_object(class, id, 0) FROM made
    WHERE (class, id) <> ('${catalog}'::regclass, $1) AND (
      EXISTS (SELECT FROM pg_description WHERE objoid = id AND classoid = class)
      OR (SELECT typacl FROM pg_type WHERE oid = id AND tableoid = class) IS NOT NULL
      OR (SELECT proacl FROM pg_proc WHERE oid = id AND tableoid = class) IS NOT NULL)
    ORDER BY 1))`;
}
