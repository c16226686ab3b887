import type { Base, Composite, Enum, Range, Shell, Type } from '../model/types.js';
import { columnsOf } from './columns.js';
import { collationName, ownedObject, qualified } from './common.js';
import { object, optional } from './json.js';

function functionName(oid: string): string {
  return `(SELECT ${qualified('pronamespace', 'proname')} FROM pg_proc WHERE oid = ${oid})`;
}

const ENUM = object<Enum>({
  kind: "'enum'",
  labels: 'ARRAY(SELECT enumlabel FROM pg_enum WHERE enumtypid = t.oid ORDER BY enumsortorder)',
});

const RANGE = optional<Range>('pg_range JOIN pg_type subtype ON subtype.oid = rngsubtype WHERE rngtypid = t.oid', {
  kind: "'range'",
  subtype: 'format_type(rngsubtype, NULL)',
  multirange: `(SELECT ${qualified('m.typnamespace', 'm.typname')} FROM pg_type m WHERE m.oid = rngmultitypid)`,
  operatorClass: `(SELECT ${qualified('opcnamespace', 'opcname')} FROM pg_opclass WHERE oid = rngsubopc
    AND NOT opcdefault)`,
  collation: collationName('rngcollation', 'subtype.typcollation'),
  canonical: functionName('rngcanonical'),
  difference: functionName('rngsubdiff'),
});

const BASE = object<Base>({
  kind: "'base'",
  functions: object({
    INPUT: functionName('t.typinput'),
    OUTPUT: functionName('t.typoutput'),
    RECEIVE: functionName('t.typreceive'),
    SEND: functionName('t.typsend'),
    TYPMOD_IN: functionName('t.typmodin'),
    TYPMOD_OUT: functionName('t.typmodout'),
    ANALYZE: functionName('t.typanalyze'),
    SUBSCRIPT: functionName('t.typsubscript'),
  }),
  length: 't.typlen',
  byValue: 't.typbyval',
  alignment: 't.typalign',
  storage: 't.typstorage',
  category: 't.typcategory',
  isPreferred: 't.typispreferred',
  default: 't.typdefault',
  element: 'format_type(NULLIF(t.typelem, 0), NULL)',
  delimiter: 't.typdelim',
  isCollatable: 't.typcollation <> 0',
});

export const TYPE: string = optional<Type>('pg_type t WHERE t.oid = $1', {
  kind: "'type'",
  ...ownedObject('pg_type', 't'),
  form: `CASE t.typtype
    WHEN 'e' THEN ${ENUM}
    WHEN 'c' THEN ${object<Composite>({ kind: "'composite'", attributes: columnsOf('t.typrelid') })}
    WHEN 'r' THEN ${RANGE}
    WHEN 'b' THEN ${BASE}
    ELSE ${object<Shell>({ kind: "'shell'" })} END`,
});
