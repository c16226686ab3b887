import type { Routine } from '../model/routines.js';
import { extensionDependencies, ownedObject } from './common.js';
import { optional } from './json.js';

const OWNED = ownedObject('pg_proc', 'p');

export const ROUTINE: string = optional<Routine>('pg_proc p JOIN pg_language l ON l.oid = p.prolang WHERE p.oid = $1', {
  kind: "'routine'",
  ...OWNED,
  name: `${OWNED.name} || '(' || pg_get_function_identity_arguments(p.oid) || ')'`,
  isProcedure: "p.prokind = 'p'",
  definition: 'pg_get_functiondef(p.oid)',
  // PL/pgSQL looks up only the types of the variables that it declares.
  needsSearchPath: `(l.lanname = 'sql' AND p.prosqlbody IS NULL OR l.lanname = 'plpgsql' AND p.prosrc ~* 'declare')
    AND NOT EXISTS (SELECT FROM pg_options_to_table(p.proconfig) WHERE option_name = 'search_path')`,
  dependsOnExtensions: extensionDependencies('pg_proc', 'p.oid'),
});
