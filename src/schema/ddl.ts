import type { Backend } from '../sql/backend.js';
import { paced } from '../sql/work.js';
import { inspect } from './inspect/index.js';
import { READ_SETTINGS } from './inspect/settings.js';
import { candidatesQuery, readCandidates } from './lookup/candidates.js';
import { choose } from './lookup/choose.js';
import type { ObjectName } from './lookup/name.js';
import { print } from './print/index.js';
import { withSearchPath } from './print/search-path.js';

/** A later server may have features that the queries do not ask about. */
const NEWEST_KNOWN_SERVER = 19;

/** The statements that create an object again, in two round trips. Each thing that they leave out gets a WARNING. */
export async function scriptOf(backend: Backend, name: ObjectName): Promise<readonly string[]> {
  const [candidates, settings] = await backend.pipeline([candidatesQuery(name), READ_SETTINGS]);
  const { model, oid, isBuiltIn } = choose(name, readCandidates(candidates?.rows ?? []));
  const { object, extension, companions, shadowed } = await inspect(backend, model, oid, settings?.rows[0] ?? []);
  const script = print(object, backend.serverVersion);

  if (isBuiltIn) script.omit(`${object.name} is part of PostgreSQL, so every database has it already`);
  if (extension) {
    const message = `${object.name} belongs to extension ${extension}, and the script leaves that out`;
    script.omit(message, `CREATE EXTENSION ${extension} creates it.`);
  }
  for (const companion of companions) script.omit(`the script leaves out the comment or grants of ${companion}`);
  if (backend.serverVersion > NEWEST_KNOWN_SERVER) {
    script.omit(`the script leaves out any feature that is newer than PostgreSQL ${NEWEST_KNOWN_SERVER}`);
  }
  if (
    backend.setting('standard_conforming_strings') === 'off' &&
    script.statements.some((text) => text.includes('\\'))
  ) {
    script.omit('the script has backslashes, and is written for standard_conforming_strings = on');
  }
  for (const { message, hint } of script.omissions) backend.warn(message, hint === undefined ? {} : { hint });
  return paced(backend, withSearchPath(script.statements, shadowed));
}
