import type { Command } from '../command.js';

export const SCHEMA_COMMANDS: readonly Command[] = [];
