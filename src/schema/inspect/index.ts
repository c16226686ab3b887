import type { Backend, TextRow } from '../../sql/backend.js';
import { PgError, SqlState } from '../../wire/error.js';
import type { Name } from '../model/common.js';
import type { SchemaObject } from '../model/index.js';
import type { Catalog } from './common.js';
import { alteredCompanions } from './companions.js';
import { DOMAIN } from './domains.js';
import { INDEX } from './indexes.js';
import { ROUTINE } from './routines.js';
import { SEQUENCE } from './sequences.js';
import { changeSettings } from './settings.js';
import { SHADOWED_NAMES } from './shadowed.js';
import { TABLE } from './tables.js';
import { TYPE } from './types.js';
import { VIEW } from './views.js';

export interface Inspection {
  readonly object: SchemaObject;
  /** The extension that it is a member of. */
  readonly extension: Name | null;
  /** The objects made along with it that have comments or grants of their own. */
  readonly companions: readonly string[];
  /** The built-in names that other objects of the database have too. */
  readonly shadowed: ReadonlySet<string>;
}

const QUERIES: Readonly<Record<SchemaObject['kind'], readonly [Catalog, string]>> = {
  table: ['pg_class', TABLE],
  view: ['pg_class', VIEW],
  sequence: ['pg_class', SEQUENCE],
  index: ['pg_class', INDEX],
  type: ['pg_type', TYPE],
  domain: ['pg_type', DOMAIN],
  routine: ['pg_proc', ROUTINE],
};

/** The parsed model, and the script that is printed from it. */
const COPIES = 3;

/**
 * Reads all of an object in one query, so in one snapshot. `settings` are the session's own, to be put back.
 * After an error the rollback does that.
 */
export async function inspect(
  backend: Backend,
  kind: SchemaObject['kind'],
  oid: number,
  settings: TextRow,
): Promise<Inspection> {
  const [catalog, model] = QUERIES[kind];
  const extension = `(SELECT quote_ident(extname) FROM pg_depend JOIN pg_extension e ON e.oid = refobjid
                      WHERE classid = '${catalog}'::regclass AND objid = $1 AND deptype = 'e')`;
  const sql = `SELECT ${model}, ${extension}, ${alteredCompanions(catalog)}, ${SHADOWED_NAMES}`;
  const query = { sql, parameters: [String(oid)] };
  const [, result] = await backend.pipeline([changeSettings(), query, changeSettings(settings)]);
  const [json, member = null, companions, shadowed] = result?.rows[0] ?? [];
  if (!result || !json) throw new PgError(SqlState.undefinedObject, `the ${kind} has just been dropped`);
  backend.memory.charge(COPIES * result.memory, 'the script');
  return {
    object: JSON.parse(json),
    extension: member,
    companions: JSON.parse(companions ?? '[]'),
    shadowed: new Set(JSON.parse(shadowed ?? '[]')),
  };
}
