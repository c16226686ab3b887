import type { Command } from '../command.js';
import { applyCommand } from './apply.js';
import { deleteCommand } from './delete.js';
import { diffCommand } from './diff.js';
import { discardCommand } from './discard.js';
import { duplicateCommand } from './duplicate.js';
import { editCommand } from './edit.js';
import { insertCommand } from './insert.js';
import { loadCommand } from './load.js';
import { refreshCommand } from './refresh.js';
import { revertCommand } from './revert.js';
import { setCommand } from './set.js';
import { showCommand } from './show.js';
import { sqlCommand } from './sql.js';
import { undoCommand } from './undo.js';

export const EDIT_COMMANDS: readonly Command[] = [
  editCommand,
  setCommand,
  insertCommand,
  duplicateCommand,
  deleteCommand,
  revertCommand,
  showCommand,
  loadCommand,
  diffCommand,
  applyCommand,
  refreshCommand,
  undoCommand,
  discardCommand,
  sqlCommand,
];
