import type { Help } from '../sql/help.js';
import { TABLE } from './table.js';

export { type LocalQuery, planLocal } from './local/query.js';
export { knownSession } from './local/session.js';
export { clarifyError } from './rewrite/errors.js';
export { rewriteFunctions } from './rewrite/statement.js';
export { missingFunctions } from './table.js';

export const FUNCTIONS: readonly Help[] = TABLE;
