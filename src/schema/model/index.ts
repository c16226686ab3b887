import type { Domain } from './domains.js';
import type { LoneIndex } from './indexes.js';
import type { Routine } from './routines.js';
import type { Sequence } from './sequences.js';
import type { Table } from './tables.js';
import type { Type } from './types.js';
import type { View } from './views.js';

export type SchemaObject = Table | View | Sequence | LoneIndex | Type | Domain | Routine;
