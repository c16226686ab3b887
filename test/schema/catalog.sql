-- Each fact about the objects in a database as a line of text, with no OID in it.
WITH own AS (SELECT * FROM pg_class WHERE oid >= 16384 AND relnamespace <> 'pg_toast'::regnamespace)
SELECT ROW(oid::regclass, relkind, relpersistence, relowner::regrole, reloftype::regtype, relreplident, relrowsecurity,
           relforcerowsecurity, relispopulated, pg_get_expr(relpartbound, oid), pg_get_partkeydef(oid), pg_get_viewdef(oid),
           reloptions, (SELECT reloptions FROM pg_class WHERE oid = own.reltoastrelid), relacl,
           (SELECT amname FROM pg_am WHERE oid = relam), (SELECT ftoptions FROM pg_foreign_table WHERE ftrelid = own.oid),
           ARRAY(SELECT inhparent::regclass FROM pg_inherits WHERE inhrelid = own.oid ORDER BY inhseqno))::text FROM own
UNION ALL
SELECT ROW(attrelid::regclass, rank() OVER (PARTITION BY attrelid ORDER BY attnum), attname, format_type(atttypid, atttypmod),
           attcollation::regcollation, attnotnull, attidentity, attgenerated, attislocal, attinhcount, attstorage,
           attcompression, attstattarget, attfdwoptions, attacl, pg_get_expr(adbin, adrelid),
           ARRAY(SELECT o FROM unnest(attoptions) o WHERE o NOT LIKE 'pg_attver=%'))::text
FROM pg_attribute JOIN own ON oid = attrelid LEFT JOIN pg_attrdef ON (adrelid, adnum) = (attrelid, attnum)
WHERE attnum > 0 AND NOT attisdropped AND relkind NOT IN ('i', 'I')
UNION ALL
SELECT ROW(pg_get_indexdef(indexrelid), indisvalid, indisclustered, indisreplident,
           ARRAY(SELECT attstattarget FROM pg_attribute WHERE attrelid = indexrelid ORDER BY attnum))::text
FROM pg_index JOIN own ON oid = indexrelid
UNION ALL
SELECT ROW(conrelid::regclass, contypid::regtype, conname, pg_get_constraintdef(oid), coninhcount, convalidated,
           (SELECT conname FROM pg_constraint WHERE oid = c.conparentid),
           conislocal AND NOT EXISTS (SELECT FROM own WHERE oid = conrelid AND relispartition))::text
FROM pg_constraint c WHERE oid >= 16384
  -- The server numbers its copies of a foreign key, one for each partition referred to, in the order that it makes them.
  AND NOT EXISTS (SELECT FROM pg_constraint WHERE oid = c.conparentid AND conrelid = c.conrelid)
UNION ALL
SELECT ROW(seqrelid::regclass, seqtypid::regtype, seqstart, seqincrement, seqmin, seqmax, seqcache, seqcycle)::text FROM pg_sequence
UNION ALL
SELECT ROW(pg_get_triggerdef(oid), tgenabled)::text FROM pg_trigger WHERE tgname NOT LIKE '%ConstraintTrigger%'
UNION ALL
SELECT ROW(pg_get_ruledef(oid), ev_enabled)::text FROM pg_rewrite WHERE oid >= 16384
UNION ALL
SELECT pg_policies::text FROM pg_policies
UNION ALL
SELECT ROW(pg_get_statisticsobjdef(oid), stxstattarget, stxowner::regrole)::text FROM pg_statistic_ext
UNION ALL
SELECT ROW(oid::regtype, typtype, typowner::regrole, typacl, typlen, typbyval, typalign, typstorage, typcategory, typdelim,
           typinput, format_type(typbasetype, typtypmod), typnotnull, pg_get_expr(typdefaultbin, 0), typcollation::regcollation,
           ARRAY(SELECT enumlabel FROM pg_enum WHERE enumtypid = t.oid ORDER BY enumsortorder),
           (SELECT ROW(rngsubtype::regtype, rngmultitypid::regtype, rngcollation, rngsubopc, rngsubdiff)
            FROM pg_range WHERE rngtypid = t.oid))::text
FROM pg_type t WHERE oid >= 16384
UNION ALL
SELECT ROW(pg_get_functiondef(oid), proowner::regrole, proacl)::text FROM pg_proc WHERE oid >= 16384
UNION ALL
SELECT ROW(pg_describe_object(classoid, objoid, objsubid), description)::text FROM pg_description WHERE objoid >= 16384
UNION ALL
SELECT ROW(pg_describe_object(classid, objid, 0), pg_describe_object(refclassid, refobjid, refobjsubid), deptype)::text
FROM pg_depend WHERE deptype = 'x' OR objid IN (SELECT seqrelid FROM pg_sequence)
ORDER BY 1
