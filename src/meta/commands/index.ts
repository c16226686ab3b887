import type { Command } from '../command.js';
import { EDIT_COMMANDS } from './editing.js';
import { jsonCommand } from './json.js';
import { SCHEMA_COMMANDS } from './schema.js';

/** The commands that work on a database, as opposed to those that tell about pgmeta. */
export const DATABASE_COMMANDS: readonly Command[] = [jsonCommand, ...SCHEMA_COMMANDS, ...EDIT_COMMANDS];
