import type { Command } from '../command.js';
import { psqlCommand } from './backslash.js';

export const SCHEMA_COMMANDS: readonly Command[] = [psqlCommand];
