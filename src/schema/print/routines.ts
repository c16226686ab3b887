import type { Routine } from '../model/routines.js';
import { printExtensionDependencies, printOwnedObject } from './common.js';
import type { Script } from './script.js';

export function printRoutine(script: Script, routine: Routine): void {
  const kind = routine.isProcedure ? 'PROCEDURE' : 'FUNCTION';
  if (routine.needsSearchPath) script.add('SET check_function_bodies = off');
  script.add(routine.definition);
  if (routine.needsSearchPath) script.add('RESET check_function_bodies');
  printExtensionDependencies(script, `${kind} ${routine.name}`, routine.dependsOnExtensions);
  printOwnedObject(script, kind, routine);
}
