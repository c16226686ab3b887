import type { Command } from '../command.js';
import { EDIT_COMMANDS } from './editing.js';
import { editsCommand } from './edits.js';
import { inCommand, onOwnEdit } from './in.js';
import { jsonCommand } from './json.js';
import { SCHEMA_COMMANDS } from './schema.js';
import { traceCommand } from './trace.js';

/** The commands that work on a database, as opposed to those that tell about pgmeta. */
export const DATABASE_COMMANDS: readonly Command[] = [
  jsonCommand,
  traceCommand,
  ...SCHEMA_COMMANDS,
  ...EDIT_COMMANDS.map(onOwnEdit),
  inCommand(EDIT_COMMANDS),
  editsCommand,
];
