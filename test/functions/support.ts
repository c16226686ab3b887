import type { Client } from '../support/database.js';

/** What PostgreSQL lacks, in terms of what 18 has. The database that gives the expected answers gets these. */
export const REFERENCE_FUNCTIONS = `
  CREATE FUNCTION parse_type(name text, OUT typid oid, OUT typmod int) STRICT STABLE LANGUAGE plpgsql AS $$
  BEGIN
    typmod := to_regtypemod(name);
    typid := to_regtype(name);
    IF typid IS NOT NULL THEN RETURN; END IF;
    IF name ~* '^\\s*(setof|$)' THEN PERFORM name::regtype; END IF;
    RAISE undefined_object;
  END $$;
  CREATE FUNCTION reformat_type(text) RETURNS text STRICT STABLE
    RETURN (SELECT format_type(typid, typmod) FROM parse_type($1));`;

/** All that a client sees of a statement. A type of the user's goes by its name, since its OID differs between servers. */
export async function outcome(client: Client, text: string, values?: unknown[]) {
  const result = await client.query({ text, values, rowMode: 'array' }).catch((error) => error);
  if (result instanceof Error) return { code: (result as { code?: string }).code };
  if (!userTypes.has(client)) {
    userTypes.set(client, new Map((await client.rows('SELECT oid, typname FROM pg_type WHERE oid >= 16384')) as []));
  }
  const named = (value: unknown) => value && String(value).replace(/\d+/g, (n) => userTypes.get(client)?.get(n) ?? n);
  return {
    columns: result.fields.map((field) => [field.name, named(field.dataTypeID), field.dataTypeModifier]),
    rows: result.rows.map((row) =>
      row.map((value, at) => ([26, 2249].includes(result.fields[at].dataTypeID) ? named(value) : value)),
    ),
  };
}

const userTypes = new WeakMap<Client, Map<string, string>>();

export async function routeOf(client: Client, query: string) {
  return client.value(`META EXPLAIN ${query}`);
}
