import type { Sql } from '../../sql/text.js';
import type { RewriteCall, SqlFunction } from '../definition.js';
import { arrayOf, TEXT } from '../local/types.js';
import { builtin } from '../rewrite/fragments.js';
import { lookUpType } from '../rewrite/type-lookup.js';

export const enumLabelOids: SqlFunction = {
  name: 'enum_label_oids',
  use: 'Type',
  syntax: 'enum_label_oids(\n  type, labels)',
  summary: "the OIDs of an enum's labels",
  example: "SELECT enum_label_oids(\n  'order_status', ARRAY['paid'])",
  forms: ['enum_label_oids(\n  type text,\n  labels text[])'],
  description: "Gives the OIDs of an enum's labels, in the order asked. A missing label is an error.",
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
