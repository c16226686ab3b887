import type { Sql } from '../../sql/text.js';
import type { RewriteCall, SqlFunction } from '../definition.js';
import { arrayOf, TEXT } from '../local/types.js';
import { builtin } from '../rewrite/fragments.js';
import { lookUpType } from '../rewrite/type-lookup.js';

export const enumLabelOids: SqlFunction = {
  name: 'enum_label_oids',
  syntax: 'enum_label_oids(type, labels)',
  summary: "The OIDs of an enum's labels, in the order asked.",
  example:
    'SELECT enumlabel, enum_label_oids(enumtypid::regtype::text, ARRAY[enumlabel::text]) FROM pg_catalog.pg_enum',
  signatures: [
    [
      { name: 'type', type: TEXT },
      { name: 'labels', type: arrayOf(TEXT) },
    ],
  ],
  rewrite: {
    // For a missing label, the enum's own input function raises the error that names it.
    query(call: RewriteCall): Sql {
      const labels = builtin`${call.here}array_cat(NULL::text[], ${call.args[1]?.sql ?? 'NULL'}) AS labels`;
      return builtin`
        SELECT CASE WHEN labels IS NOT NULL AND typid IS NOT NULL THEN ARRAY(
                 SELECT COALESCE(pg_enum.oid, CASE WHEN enum_in(label::cstring, typid) IS NULL THEN NULL::oid END)
                   FROM unnest(labels) WITH ORDINALITY AS asked (label, place)
                   LEFT JOIN pg_catalog.pg_enum ON enumtypid = typid AND enumlabel = label COLLATE "C"
                  ORDER BY place)
               END AS enum_label_oids
          FROM ${lookUpType(call, 'error', { typmod: false, alsoInput: labels })}`;
    },
  },
};
