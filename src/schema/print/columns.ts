import type { Column, InheritedProperties } from '../model/columns.js';
import { storageOptions } from './common.js';
import { type Clause, words } from './script.js';

export const STORAGE: Readonly<Record<Column['storage'], string>> = {
  p: 'PLAIN',
  e: 'EXTERNAL',
  m: 'MAIN',
  x: 'EXTENDED',
};
const COMPRESSION: Readonly<Record<Column['compression'], string>> = { '': 'default', p: 'pglz', l: 'lz4' };

export function collateClause({ collation }: Pick<Column, 'collation'>): Clause {
  return collation && `COLLATE ${collation}`;
}

/** What a new column is like before anything is said about it. */
export function inherited({ inParents, typeStorage }: Column): InheritedProperties {
  return {
    expression: inParents.find(({ expression }) => expression !== null)?.expression ?? null,
    generated: inParents.find(({ generated }) => generated)?.generated ?? null,
    notNull: inParents.some(({ notNull }) => notNull),
    storage: inParents[0]?.storage ?? typeStorage,
    compression: inParents.find(({ compression }) => compression)?.compression ?? '',
  };
}

/** The actions of ALTER COLUMN for how a column is stored and sampled. */
export function tuning(column: Column): Clause[] {
  const { storage, compression, statisticsTarget, options } = column;
  const usual = inherited(column);
  return [
    storage !== usual.storage && `SET STORAGE ${STORAGE[storage]}`,
    compression !== usual.compression && `SET COMPRESSION ${COMPRESSION[compression]}`,
    statisticsTarget !== null && `SET STATISTICS ${statisticsTarget}`,
    options.length > 0 && words('SET', storageOptions(options)),
  ];
}
