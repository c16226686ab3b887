import { FIRST_NORMAL_OID } from '../lookup/choose.js';

/** Starts from the rows that `start` picks and looks each name up. The OFFSET keeps the planner from reading them all. */
function namesakes(catalog: string, prefix: string, start: 'own' | 'built_in', condition = 'true'): string {
  const other = start === 'own' ? 'built_in' : 'own';
  return `SELECT ${start}.${prefix}name FROM ${catalog} ${start}
    WHERE ${start}.oid ${start === 'own' ? '>=' : '<'} ${FIRST_NORMAL_OID} AND EXISTS (
      SELECT FROM ${catalog} ${other} WHERE own.${prefix}name = built_in.${prefix}name
        AND built_in.${prefix}namespace = 'pg_catalog'::regnamespace AND own.${prefix}namespace <> built_in.${prefix}namespace
        AND NOT pg_is_other_temp_schema(own.${prefix}namespace) AND ${condition} OFFSET 0)`;
}

/** The server prints a cast on each argument, so another routine wins only if it takes the very types of the call. */
function takesSameTypes(builtIn: string, own: string): string {
  return `NOT EXISTS (
    SELECT FROM unnest(${builtIn}, ${own}) pair (wanted, taken)
    JOIN pg_type w ON w.oid = wanted JOIN pg_type t ON t.oid = taken
    WHERE wanted <> taken AND NOT (w.typtype = 'p' AND CASE
      WHEN w.typname IN ('anyarray', 'anycompatiblearray') THEN t.typcategory = 'A'
      WHEN w.typname LIKE '%range' THEN t.typcategory = 'R'
      WHEN w.typname = 'anyenum' THEN t.typcategory = 'E'
      WHEN w.typname = 'record' THEN t.typcategory = 'C' ELSE true END))`;
}

const SAME_ARGUMENTS = takesSameTypes('built_in.proargtypes::oid[]', 'own.proargtypes::oid[]');
const SAME_OPERANDS = takesSameTypes('ARRAY[built_in.oprleft, built_in.oprright]', 'ARRAY[own.oprleft, own.oprright]');

/** The names in pg_catalog that some search path would give to another object of this database, as JSON. */
export const SHADOWED_NAMES: string = `to_json(ARRAY(${[
  // Each table has a type, so there can be many more of the user's.
  namesakes('pg_type', 'typ', 'built_in'),
  namesakes('pg_collation', 'coll', 'own'),
  namesakes('pg_opclass', 'opc', 'own'),
  namesakes('pg_ts_config', 'cfg', 'own'),
  namesakes('pg_ts_dict', 'dict', 'own'),
  namesakes('pg_proc', 'pro', 'own', SAME_ARGUMENTS),
  namesakes('pg_operator', 'opr', 'own', SAME_OPERANDS),
].join('\nUNION ALL ')}))`;
