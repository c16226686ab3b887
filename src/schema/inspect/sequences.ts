import type { Sequence, SequenceOwner } from '../model/sequences.js';
import { ownedObject, qualified } from './common.js';
import { type Fields, list, optional } from './json.js';

const OWNERSHIP = `classid = 'pg_class'::regclass AND refclassid = 'pg_class'::regclass AND deptype IN ('a', 'i')`;
const SEQUENCES = 'pg_class s JOIN pg_sequence ON seqrelid = s.oid';

const OWNER = optional<SequenceOwner>(
  `pg_depend JOIN pg_class owning ON owning.oid = refobjid
   JOIN pg_attribute ON attrelid = refobjid AND attnum = refobjsubid WHERE objid = s.oid AND ${OWNERSHIP}`,
  {
    table: qualified('owning.relnamespace', 'owning.relname'),
    tablePersistence: 'owning.relpersistence',
    column: 'quote_ident(attname)',
    columnType: 'format_type(atttypid, atttypmod)',
    identity: "CASE WHEN deptype = 'a' THEN NULL WHEN attidentity = 'a' THEN 'ALWAYS' ELSE 'BY DEFAULT' END",
    isDefault: `EXISTS (SELECT FROM pg_attrdef WHERE adrelid = attrelid AND adnum = attnum
                        AND pg_get_expr(adbin, adrelid) = format('nextval(%L::regclass)', s.oid::regclass))`,
    hasDefaultName: "s.relname::text = owning.relname || '_' || attname || '_seq'",
  },
);

const FIELDS: Fields<Sequence> = {
  kind: "'sequence'",
  ...ownedObject('pg_class', 's', 's'),
  persistence: 's.relpersistence',
  type: 'format_type(seqtypid, NULL)',
  start: 'seqstart::text',
  increment: 'seqincrement::text',
  minimum: 'seqmin::text',
  maximum: 'seqmax::text',
  cache: 'seqcache::text',
  cycles: 'seqcycle',
  ownedBy: OWNER,
};

export const SEQUENCE: string = optional(`${SEQUENCES} WHERE s.oid = $1`, FIELDS);

export function sequencesOwnedBy(table: string): string {
  const owned = `ARRAY(SELECT objid FROM pg_depend WHERE refobjid = ${table} AND ${OWNERSHIP})`;
  return list(`${SEQUENCES} WHERE s.oid = ANY (${owned}) ORDER BY s.relname`, FIELDS);
}
