import type { FuncCall } from '../sql/parser.js';
import { catalogName } from '../sql/shape.js';
import type { SqlFunction } from './definition.js';
import { arrayReverse } from './library/array-reverse.js';
import { arraySort } from './library/array-sort.js';
import { enumLabelOids } from './library/enum-label-oids.js';
import { format } from './library/format.js';
import { formatType } from './library/format-type.js';
import { parseIdent } from './library/parse-ident.js';
import { parseType } from './library/parse-type.js';
import { reformatType } from './library/reformat-type.js';
import { substr } from './library/substr.js';
import { toRegtype } from './library/to-regtype.js';
import { toRegtypemod } from './library/to-regtypemod.js';
import { typeInfo } from './library/type-info.js';
import { uuidExtractTimestamp } from './library/uuid-extract-timestamp.js';
import { uuidExtractVersion } from './library/uuid-extract-version.js';
import { uuidv4 } from './library/uuidv4.js';
import { uuidv7 } from './library/uuidv7.js';

export const TABLE: readonly SqlFunction[] = [
  arrayReverse,
  arraySort,
  enumLabelOids,
  format,
  formatType,
  parseIdent,
  parseType,
  reformatType,
  substr,
  toRegtype,
  toRegtypemod,
  typeInfo,
  uuidExtractTimestamp,
  uuidExtractVersion,
  uuidv4,
  uuidv7,
];

const BY_NAME = new Map<string | undefined, SqlFunction>(TABLE.map((definition) => [definition.name, definition]));

export function isMissing({ rewrite }: SqlFunction, serverVersion: number): boolean {
  return rewrite !== undefined && serverVersion < (rewrite.nativeFrom ?? Number.POSITIVE_INFINITY);
}

/** The names of the functions that a server of this major version lacks. */
export function missingFunctions(serverVersion: number): string[] {
  return TABLE.filter((definition) => isMissing(definition, serverVersion)).map(({ name }) => name);
}

/** A name that is qualified with a schema other than pg_catalog is the user's own function. */
export function findFunction(call: FuncCall): SqlFunction | undefined {
  return BY_NAME.get(catalogName(call.funcname));
}
