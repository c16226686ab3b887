CREATE FUNCTION twice(a int) RETURNS int LANGUAGE sql IMMUTABLE STRICT PARALLEL SAFE COST 3 RETURN a * 2;
CREATE FUNCTION twice(a text, VARIADIC rest mood[] DEFAULT '{}', OUT b text, OUT "C" int) LANGUAGE sql
  SECURITY DEFINER SET search_path = public, "Odd ""Schema" AS $$SELECT a || '$function$', count(*)::int FROM serials GROUP BY 1$$;
COMMENT ON FUNCTION twice(int) IS 'Doubles';
REVOKE EXECUTE ON FUNCTION twice(int) FROM PUBLIC;
GRANT EXECUTE ON FUNCTION twice(int) TO pg_monitor;
ALTER FUNCTION twice(int) DEPENDS ON EXTENSION btree_gist;
CREATE FUNCTION unqualified() RETURNS SETOF serials LANGUAGE sql ROWS 5 AS 'SELECT * FROM serials';
CREATE FUNCTION declaring() RETURNS TABLE (a int) LANGUAGE plpgsql AS 'DECLARE r serials%ROWTYPE; BEGIN END';
CREATE PROCEDURE tidy(INOUT n int, OUT m int) LANGUAGE sql BEGIN ATOMIC DELETE FROM serials; SELECT 1, 2; END;
ALTER PROCEDURE tidy OWNER TO pg_monitor;
