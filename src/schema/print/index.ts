import type { SchemaObject } from '../model/index.js';
import { printDomain } from './domains.js';
import { printIndex } from './indexes.js';
import { printRoutine } from './routines.js';
import { Script } from './script.js';
import { printSequence } from './sequences.js';
import { printTable } from './tables/index.js';
import { printType } from './types.js';
import { printView } from './views.js';

/** The script is for a server of the version that the object was read from. */
export function print(object: SchemaObject, serverVersion: number): Script {
  const script = new Script();
  if (object.kind === 'table') printTable(script, object, serverVersion);
  else if (object.kind === 'view') printView(script, object);
  else if (object.kind === 'sequence') printSequence(script, object, serverVersion);
  else if (object.kind === 'index') printIndex(script, object);
  else if (object.kind === 'type') printType(script, object);
  else if (object.kind === 'domain') printDomain(script, object);
  else printRoutine(script, object);
  return script;
}
