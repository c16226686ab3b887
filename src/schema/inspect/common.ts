import type { Annotated, Constraint, Grant, Option, OwnedObject } from '../model/common.js';
import { type Fields, list } from './json.js';

// The arguments here are SQL expressions. The queries of this folder run under the search path that settings.ts
// sets, so nothing can shadow a name in them, and the server qualifies each name that it prints.

export type Catalog = 'pg_class' | 'pg_type' | 'pg_proc';

export function qualified(namespace: string, name: string): string {
  const schema = `CASE WHEN ${namespace} = pg_my_temp_schema() THEN 'pg_temp'
    ELSE ${namespace}::regnamespace::text END`;
  return `(${schema} || '.' || quote_ident(${name}))`;
}

export function relationName(oid: string): string {
  return `(SELECT ${qualified('named.relnamespace', 'named.relname')} FROM pg_class named WHERE named.oid = ${oid})`;
}

export function roleName(oid: string): string {
  return `quote_ident(pg_get_userbyid(${oid}))`;
}

export function tablespaceName(oid: string): string {
  return `(SELECT quote_ident(spcname) FROM pg_tablespace WHERE oid = ${oid})`;
}

/** Null if the collation is `usual`. */
export function collationName(oid: string, usual: string): string {
  return `NULLIF(NULLIF(${oid}, ${usual}), 0)::regcollation::text`;
}

export function options(array: string): string {
  return list<Option>(`pg_options_to_table(${array})`, { name: 'quote_ident(option_name)', value: 'option_value' });
}

export function comment(catalog: string, oid: string, column = '0'): string {
  return `(SELECT description FROM pg_description
           WHERE objoid = ${oid} AND classoid = '${catalog}'::regclass AND objsubid = ${column})`;
}

export function annotations(catalog: Catalog, oid: string, column = '0'): Fields<Annotated> {
  return {
    comment: comment(catalog, oid, column),
    securityLabels: list<Annotated['securityLabels'][number]>(
      `pg_seclabel WHERE objoid = ${oid} AND classoid = '${catalog}'::regclass AND objsubid = ${column}
        ORDER BY provider`,
      { provider: 'quote_ident(provider)', label: 'label' },
    ),
  };
}

/** In the order of the list, in which a grant usually follows the one that allowed it. */
export function grants(acl: string): string {
  const items = list<Grant>(
    `unnest(${acl}) WITH ORDINALITY items (item, place), aclexplode(ARRAY[item])
     GROUP BY place, grantee, grantor ORDER BY place`,
    {
      grantee: `CASE grantee WHEN 0 THEN 'PUBLIC' ELSE ${roleName('grantee')} END`,
      grantor: roleName('grantor'),
      privileges: 'array_agg(privilege_type ORDER BY privilege_type)',
      grantable: "coalesce(array_agg(privilege_type ORDER BY privilege_type) FILTER (WHERE is_grantable), '{}')",
    },
  );
  return `CASE WHEN ${acl} IS NOT NULL THEN ${items} END`;
}

/** The prefix of each catalog's columns, and its letter for acldefault(). */
const CATALOGS = { pg_class: ['rel', 'r'], pg_type: ['typ', 'T'], pg_proc: ['pro', 'f'] } as const;

/** For the row of `catalog` that has this alias. */
export function ownedObject(
  catalog: Catalog,
  alias: string,
  aclKind: string = CATALOGS[catalog][1],
): Fields<OwnedObject> {
  const field = `${alias}.${CATALOGS[catalog][0]}`;
  return {
    name: qualified(`${field}namespace`, `${field}name`),
    owner: roleName(`${field}owner`),
    grants: grants(`${field}acl`),
    defaultGrants: grants(`acldefault('${aclKind}', ${field}owner)`),
    ...annotations(catalog, `${alias}.oid`),
  };
}

export function extensionDependencies(catalog: string, oid: string): string {
  return `ARRAY(SELECT quote_ident(extname) FROM pg_depend JOIN pg_extension ON pg_extension.oid = refobjid
                WHERE classid = '${catalog}'::regclass AND objid = ${oid} AND deptype = 'x' ORDER BY 1)`;
}

/**
 * For the pg_constraint `con`. The server chooses a name that no constraint in the schema has,
 * so a name that another object has taken for itself has to be spelt out.
 */
export function constraintFields(defaultName: string): Fields<Constraint> {
  return {
    name: 'quote_ident(con.conname)',
    type: 'con.contype',
    definition: 'pg_get_constraintdef(con.oid)',
    // One that is NOT ENFORCED is not validated either, but can be declared like any other.
    notValid: "NOT con.convalidated AND pg_get_constraintdef(con.oid) LIKE '% NOT VALID'",
    comment: comment('pg_constraint', 'con.oid'),
    hasDefaultName: `con.contype = 'n' AND con.conname::text = ${defaultName} AND NOT EXISTS (
      SELECT FROM pg_constraint namesake WHERE namesake.conname = con.conname
        AND namesake.connamespace = con.connamespace AND namesake.oid <> con.oid AND namesake.coninhcount = 0)`,
  };
}
