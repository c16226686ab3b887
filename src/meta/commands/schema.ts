import type { Command } from '../command.js';
import { psqlCommand } from './backslash.js';
import { ddlCommand } from './ddl.js';
import { describeCommand } from './describe.js';

export const SCHEMA_COMMANDS: readonly Command[] = [psqlCommand, describeCommand, ddlCommand];
