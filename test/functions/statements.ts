// Statements whose answers through the proxy are compared with those of 18.

export const SCHEMA = `
  CREATE EXTENSION citext;
  CREATE TYPE mood AS ENUM ('sad', 'ok', 'happy');
  CREATE TYPE pair AS (n int, s text);
  CREATE DOMAIN positive AS int CHECK (VALUE > 0);
  CREATE DOMAIN rising AS int[] CHECK (VALUE IS NULL OR cardinality(VALUE) < 2 OR (VALUE[0] < VALUE[1]) IS NOT FALSE);
  CREATE COLLATION ignore_case (provider = icu, locale = '@colStrength=secondary', deterministic = false);

  -- A type with a modifier of its own, as an extension would make one.
  CREATE TYPE label;
  CREATE FUNCTION label_in(cstring, oid, int) RETURNS label STRICT IMMUTABLE LANGUAGE internal AS 'varcharin';
  CREATE FUNCTION label_out(label) RETURNS cstring STRICT IMMUTABLE LANGUAGE internal AS 'varcharout';
  CREATE FUNCTION "Label Size"(cstring[]) RETURNS int STRICT IMMUTABLE LANGUAGE internal AS 'numerictypmodin';
  CREATE TYPE label (input = label_in, output = label_out, typmod_in = "Label Size", like = text);

  CREATE TABLE posts (id int PRIMARY KEY, kind text, tags text[], scores int[]);
  INSERT INTO posts VALUES (1, 'a', '{b,C,a}', '{3,1,2}'), (2, 'a', '{C,a,b}', '{NULL,5,4}'), (3, 'b', '{}', '[0:1]={9,8}'),
                           (4, 'b', NULL, '{{4,1},{2,NULL},{2,3}}'), (5, NULL, '{z,NULL}', NULL);
  CREATE TABLE kinds (moods mood[], pairs pair[], positives positive[], rising rising, risings rising[], names citext[],
                      icu text[] COLLATE "en-x-icu", loose text[] COLLATE ignore_case, sized varchar(3)[], boxes box[]);
  INSERT INTO kinds VALUES
    ('{happy,sad,NULL,ok}', '{"(2,a)","(,)",NULL,"(1,\\"x y\\")"}', '{3,1}', '[0:1]={1,2}', '{"{2}","{1,0}",NULL}', '{b,C,a}',
     '{b,C,a}', '{b,C,a}', '{b,a}', '{(1,1),(0,0);(3,3),(2,2)}'),
    ('{{ok,sad},{sad,happy}}', '[0:3]={"(2,a)","(,)",NULL,"(1,\\"x y\\")"}', '{{3},{1}}', '{}', '[0:2]={"{2}","{1,0}",NULL}',
     '{{b},{C},{a}}', '{{b},{C},{a}}', '[2:4]={b,C,a}', '{{b},{a}}', '{{(1,1),(0,0);(3,3),(2,2)};{NULL;(5,5),(4,4)}}');
  CREATE TABLE names (name varchar COLLATE ignore_case);
  INSERT INTO names VALUES ('varchar(128)'), ('numeric(10,2)[]'), ('interval day to second(3)'), ('char'), ('"bit"'),
                           ('mood'), ('positive'), ('label(7,2)'), ('label'), ('timestamp(4) with time zone'), (NULL);
  CREATE TABLE wide (id bigint, posix name[] COLLATE "POSIX");
  INSERT INTO wide VALUES (1, '{b,C,a}'), (2, '{{b},{C}}'), (7, NULL);
  CREATE FUNCTION twice(posts) RETURNS SETOF int[] LANGUAGE sql AS 'VALUES ($1.scores), (ARRAY[$1.id, 0])';
  CREATE FUNCTION both_ways(int, int) RETURNS SETOF int[] LANGUAGE sql AS 'VALUES (ARRAY[$1, $2]), (ARRAY[$2, -$1])';
  CREATE OPERATOR <-> (function = both_ways, leftarg = int, rightarg = int);
  CREATE SEQUENCE counter;
  CREATE SCHEMA mine;
  CREATE FUNCTION mine.array_sort(int[]) RETURNS text RETURN 'mine';
  DO $$ BEGIN CREATE ROLE functions_reader; EXCEPTION WHEN duplicate_object OR unique_violation THEN END $$;
  GRANT USAGE ON SCHEMA mine TO functions_reader;
  GRANT SELECT ON ALL TABLES IN SCHEMA public TO functions_reader;`;

export const READS = [
  // Each place in a query
  'SELECT id, array_sort(tags), array_reverse(scores), array_sort(scores, true) AS down FROM posts ORDER BY id',
  `SELECT id FROM posts WHERE array_sort(tags) = '{C,a,b}' ORDER BY id`,
  'SELECT id FROM posts ORDER BY array_sort(scores, true, false), id',
  'SELECT array_sort(scores) FROM posts ORDER BY array_sort',
  'SELECT array_sort(tags), count(*) FROM posts GROUP BY array_sort(tags) ORDER BY array_sort(tags)',
  'SELECT array_sort(tags), count(*) FROM posts GROUP BY 1 ORDER BY 1',
  'SELECT DISTINCT array_sort(tags) FROM posts p ORDER BY array_sort(p.tags)',
  'SELECT a.id, b.id FROM posts a FULL JOIN posts b ON array_sort(a.tags) = array_sort(b.tags) ORDER BY 1, 2',
  'WITH sorted AS (SELECT id, array_sort(tags) FROM posts) SELECT id, array_sort[1] FROM sorted ORDER BY id',
  'SELECT id, count(*) OVER (PARTITION BY array_sort(tags)) FROM posts ORDER BY id',
  'SELECT (array_sort(scores))[1], array_sort(tags)::text, unnest(array_reverse(tags)) FROM posts WHERE id = 1',
  'SELECT array_reverse(array_sort(array_reverse(scores) || scores)) FROM posts ORDER BY id',
  'SELECT array_sort(tags) FROM posts UNION SELECT array_reverse(tags) FROM posts ORDER BY 1',
  'VALUES (array_sort(ARRAY[2, 1])), (array_reverse(ARRAY[3, 4]))',
  'SELECT id, s, n FROM posts, array_sort(tags) WITH ORDINALITY AS t (s, n), array_reverse(scores) ORDER BY id',
  'SELECT * FROM posts, LATERAL array_sort(tags) s, array_reverse(s) WITH ORDINALITY ORDER BY id',
  `SELECT 'a' = ANY (array_sort(tags)), 4 < ALL ((array_reverse(scores))), tags IN (array_sort(tags)) FROM posts ORDER BY id`,
  `SELECT ROW(23::oid, -1) = parse_type('int'), ROW(23::oid, -1) IN (parse_type('int'))`,
  // So many calls that those of constants are computed in the proxy
  `SELECT ${Array(
    3,
  ).fill(`array_sort(ARRAY[2.50, 1, NULL], true), array_reverse('[0:1]={a b,c}'::varchar[])::text, array_sort(scores),
     array_sort(ARRAY['a', 'B'] COLLATE "C") < icu, 1 = ANY (array_reverse(array_sort(ARRAY[2, 1]))), array_sort(NULL::int[]),
     array_sort(ARRAY['é', 'it''s', E'\\\\']), array_sort(ARRAY[1.5::float8, 1])`)} FROM posts, kinds, array_sort(ARRAY[2, 1]) WHERE id = 1`,
  // Ways to write a call
  `SELECT(array_sort(lag(tags)OVER()))[1]FROM posts,"parse_type"('int')UNION SELECT'q'ORDER BY 1`,
  `SELECT 'é😀', PG_CATALOG . "array_sort" /* ( */ ( tags -- ,\n , id > 1 ), U&"array\\005Fsort"(ARRAY[2, 1]) FROM posts ORDER BY id`,
  'SELECT array_sort(scores, nulls_first => id > 1, descending => id % 2 = 0), array_sort(VARIADIC tags) FROM posts ORDER BY id',
  `SELECT mine.array_sort(scores), 'array_sort(x)' AS array_sort FROM posts ORDER BY id`,
  'SELECT array_sort(items || element), array_sort(model) FROM (SELECT scores, scores, scores FROM posts WHERE id = 4) AS input (items, element, model)',
  // Aggregates, windows and sets
  'SELECT kind, array_sort(array_agg(id), true) FROM posts GROUP BY kind ORDER BY kind',
  'SELECT array_sort(array_agg(1)), array_sort(ARRAY[count(*), 0]), array_reverse(array_sort(array_agg(2))) FROM posts',
  'SELECT kind FROM posts GROUP BY kind HAVING array_sort(ARRAY[count(*), 0]) = ARRAY[0, 2]::int8[] ORDER BY 1',
  'SELECT array_sort(ARRAY[count(*) FILTER (WHERE false), 9]), array_sort(array_agg(1)) FROM posts',
  'SELECT array_sort(array_agg(1)) WHERE false',
  'SELECT (SELECT array_sort(array_agg(p.id))) FROM posts p',
  'SELECT max(array_sort(tags)), array_sort(array_agg(DISTINCT kind), true) FROM posts',
  'SELECT id, array_sort(array_agg(-id) OVER (ORDER BY id ROWS 2 PRECEDING)) FROM posts ORDER BY id DESC LIMIT 4',
  `SELECT 'x', p.id + 1, array_to_string(array_sort(array_agg(id) OVER w, id > 2), '-') AS s FROM posts p WINDOW w AS () ORDER BY -id`,
  'SELECT DISTINCT kind, array_sort(array_agg(id) OVER (PARTITION BY kind), true) FROM posts ORDER BY 2 LIMIT 2',
  'WITH w AS (SELECT array_reverse(array_sort(lag(tags) OVER (ORDER BY id))) FROM posts) SELECT * FROM w',
  'SELECT array_sort(ARRAY[generate_series(1, 3), 2])',
  `SELECT to_regtypemod(unnest(ARRAY['bit', 'time(2)'])), reformat_type(lag(name) OVER ()) FROM names`,
  'SELECT array_sort(tags || kind), count(*) FROM posts GROUP BY tags || posts.kind ORDER BY 1, 2',
  'SELECT array_reverse(array_sort(tags)) FROM posts GROUP BY array_sort(tags) ORDER BY 1',
  'SELECT max(array_sort(tags || kind)) FROM posts GROUP BY tags || kind ORDER BY 1',
  'SELECT id, array_sort(ARRAY[id, 3]) FROM posts p FULL JOIN posts q USING (id) GROUP BY id ORDER BY 1',
  `SELECT (id + 1) * 2 FROM posts GROUP BY 1 ORDER BY array_sort(ARRAY[(id + 1) * 2, 5], true) DESC, count(*)`,
  'SELECT array_sort(ARRAY[id, 3]) FROM posts LEFT JOIN wide USING (id) GROUP BY id ORDER BY 1',
  'SELECT array_sort(ARRAY[id, 3]), count(*) FROM posts NATURAL JOIN wide GROUP BY ROLLUP (id) ORDER BY 1',
  'SELECT id FROM posts JOIN posts p USING (id) GROUP BY id HAVING array_sort(ARRAY[id, 3]) > ARRAY[2] ORDER BY 1',
  'SELECT id FROM posts LEFT JOIN wide USING (id) GROUP BY id HAVING array_sort(ARRAY[id, 3]) > ARRAY[2::int8] ORDER BY 1',
  `SELECT count(*) FROM posts GROUP BY tags || kind HAVING array_reverse(array_sort(tags || kind)) = '{b}'`,
  'SELECT ARRAY(SELECT array_sort(tags)::text AS tags FROM posts GROUP BY ROLLUP (tags) HAVING array_sort(tags) IS NOT NULL ORDER BY 1)',
  'WITH posts AS (SELECT tags FROM posts) SELECT array_sort(tags) AS kind FROM posts GROUP BY ROLLUP (kind) HAVING array_sort(tags) IS NULL',
  // A function called as a field, or through an operator
  'SELECT id, array_sort(posts.twice), array_reverse((p).twice) FROM posts JOIN posts p USING (id) ORDER BY 1, 2, 3',
  'SELECT array_sort(id <-> 3), array_sort(ARRAY[(ARRAY[9, 0]).unnest, id]) FROM posts ORDER BY 1, 2',
  'SELECT array_sort(array_agg(s.unnest)), array_sort(s.array_agg) FROM (SELECT unnest(ARRAY[2, 1]), array_agg(id) FROM posts) s GROUP BY s.array_agg',
  `SELECT * FROM (SELECT unnest(scores), id FROM posts) t WHERE array_sort(ARRAY[t.unnest, id]) > '{1,1}'`,
  'SELECT array_sort(ARRAY[9, t.unnest]) FROM COALESCE(ARRAY[3, 4]) t',
  // Calls that move out of their query, and what moves with them
  'SELECT id, greatest(id, 2), array_sort(tags) = array_sort(lag(tags) OVER (ORDER BY id)) FROM posts',
  'SELECT CASE WHEN id > 1 THEN array_sort(ARRAY[10 / (id - 1), lag(id) OVER (ORDER BY id)]) END FROM posts',
  'SELECT (array_sort(array_agg(id) OVER w))[count(*) OVER w / 2 + 1] FROM posts WINDOW w AS (ORDER BY id)',
  `SELECT *, array_sort(lag(tags) OVER (ORDER BY id)) FROM posts LEFT JOIN (SELECT 1 x, 'a'::char(3)) q ON x = id ORDER BY 1`,
  'SELECT p.* FROM posts p ORDER BY array_sort(lag(tags) OVER (ORDER BY id)) DESC NULLS LAST, id',
  'SELECT array_sort(lag(tags) OVER (ORDER BY id)) AS s FROM posts ORDER BY s, -id LIMIT 4',
  'SELECT DISTINCT ON (p.kind) array_sort(array_agg(id) OVER (ORDER BY id), true) FROM posts p ORDER BY p.kind, id',
  `SELECT DISTINCT kind || 'x', array_sort(array_agg(id) OVER (PARTITION BY kind)) FROM posts ORDER BY kind || 'x'`,
  'SELECT unnest(array_sort(array_agg(id) OVER (), true)) FROM posts LIMIT 7',
  `SELECT unnest(array_sort(regexp_matches('ba dc', '(.)(.)', 'g')))`,
  'SELECT w.*, array_sort(lag(tags) OVER (ORDER BY id, n)) FROM posts FULL JOIN wide w USING (id), abs(1) n ORDER BY w.id, 3',
  `SELECT (SELECT count(*) FROM wide WHERE wide.id > p.id), EXISTS (TABLE wide), id IN (SELECT 1), ARRAY(SELECT 1),
          array_sort(lag(tags) OVER (ORDER BY id)) FROM posts p ORDER BY count, 5, id`,
  'SELECT w.*, array_sort(lag(tags) OVER (ORDER BY id)) FROM posts FULL JOIN wide w USING (id) ORDER BY id, kind, tags',
  'SELECT DISTINCT p.*, array_sort(ARRAY[count(*) OVER (), 9]) FROM posts p, wide ORDER BY id DESC',
  'SELECT id, p.id, array_sort(lag(tags) OVER (ORDER BY id)) FROM posts p ORDER BY id DESC',
  'SELECT id, id, array_sort(lag(tags) OVER (ORDER BY id)) FROM posts ORDER BY id DESC, 3',
  'SELECT array_sort(lag(tags) OVER ()) FROM posts ORDER BY 2',
  `SELECT (parse_type(unnest(ARRAY['int', 'varchar(3)']))).* ORDER BY 2 DESC`,
  'SELECT array_sort(lag(tags) OVER (ORDER BY id)) FROM posts OFFSET 1 ROWS',
  // A key that a grouping set leaves out is NULL wherever the query repeats it
  ...[
    'SELECT array_sort(tags), count(*) FROM posts GROUP BY ROLLUP (1) HAVING array_sort(tags) IS NULL',
    `SELECT 'a' = ANY (array_sort(tags)), array_sort(tags)::text, count(*) FROM posts GROUP BY ROLLUP (array_sort(tags))`,
    'SELECT array_sort(tags) AS tags, 1 FROM posts GROUP BY ROLLUP (tags) HAVING array_sort(tags) IS NOT NULL',
    'SELECT array_sort(array_agg(id)) AS kind, 1 FROM posts GROUP BY ROLLUP (kind) HAVING array_sort(array_agg(id)) > ARRAY[1]',
    'SELECT array_sort(tags)::text AS id, 1 FROM posts GROUP BY ROLLUP (array_sort(tags), id)',
    'SELECT array_sort(tags) AS sorted, 1 FROM posts GROUP BY ROLLUP (sorted) HAVING array_sort(tags) IS NULL',
    'SELECT tags, rank(array_sort(tags)) WITHIN GROUP (ORDER BY tags) FROM posts GROUP BY ROLLUP (tags)',
    'SELECT pg_catalog.array_sort(posts.tags), array_sort(tags), count(*) FROM posts GROUP BY ROLLUP (2)',
    'SELECT array_sort(a.tags), array_sort(b.tags) FROM posts a, posts b GROUP BY ROLLUP (1, 2)',
    'SELECT array_reverse(array_sort(tags)), count(*) FROM posts GROUP BY GROUPING SETS (array_sort(tags), ())',
    `SELECT COALESCE((array_sort(tags))[1], 'all'), kind, count(*) FROM posts GROUP BY CUBE (kind, (array_sort(tags))[1])`,
  ].map((query) => `${query} ORDER BY 1, 2, count(*)`),
  'SELECT array_sort(tags::text[]) IS NULL, count(*) FROM posts GROUP BY ROLLUP (array_sort(tags)) ORDER BY 1, 2',
  'SELECT GROUPING(id), GROUPING(id), array_sort(ARRAY[id, 2]) FROM posts LEFT JOIN wide USING (id) GROUP BY CUBE (id) ORDER BY 3',
  // DISTINCT ON sees the rows of a set, if the query sorts by one or not at all.
  'SELECT DISTINCT ON (2) id, array_sort(ARRAY[3, unnest(scores)]) FROM posts ORDER BY 2, 1',
  'SELECT DISTINCT ON (id) id, cardinality(array_sort(ARRAY[3, unnest(scores)])) FROM posts WHERE id = 1',
  'SELECT DISTINCT ON (kind) unnest(array_sort(lag(tags) OVER (ORDER BY id))) FROM posts ORDER BY kind, id DESC',
  'SELECT array_sort(ALL tags) FROM posts',
  // Types and collations
  `SELECT array_sort(ARRAY[lag(icu[1] COLLATE "C") OVER (), 'B', icu[2]]) FROM kinds`,
  `SELECT array_sort(ARRAY[lag(id) OVER (ORDER BY kind COLLATE "C", id), id]) FROM posts ORDER BY id`,
  ...['moods', 'pairs', 'positives', 'rising', 'risings', 'names', 'icu', 'loose', 'sized'].map(
    (name) => `SELECT array_sort(${name}), array_sort(${name}, true, false), array_reverse(${name}) FROM kinds`,
  ),
  'SELECT array_reverse(boxes) FROM kinds',
  'SELECT array_sort(posix), array_sort(posix, id > 1), collation for (array_reverse(posix)) FROM wide ORDER BY 1',
  `SELECT array_sort(string_to_array('B,a' COLLATE "default", ',')) < icu, array_sort(ARRAY[length('a' COLLATE "C")]) FROM kinds`,
  `SELECT array_reverse(array_agg('B' COLLATE "default") OVER ()) < icu FROM kinds`,
  'SELECT array_sort(icu || loose) FROM kinds LIMIT 1',
  'SELECT array_sort(icu COLLATE "C"), collation for (array_sort(icu)) FROM kinds',
  `SELECT array_sort('{b,C,a}'::text[] COLLATE "en-x-icu")`,
  `SELECT array_sort(icu COLLATE "default") < icu, array_reverse(ARRAY['B' COLLATE "C"] || icu[1]) < icu FROM kinds`,
  'SELECT array_sort(array_agg(ROW(kind, id))) FROM posts',
  // Type names in a column
  'SELECT name, to_regtypemod(name), reformat_type(name), (parse_type(name)).typmod FROM names',
  'SELECT name, format_type(typid, typmod) FROM (SELECT name, (parse_type(name)).* FROM names) AS parsed',
  'SELECT name, typid::regtype, typmod FROM names, parse_type(name)',
  'SELECT p.*, ordinality FROM names, LATERAL parse_type(name) WITH ORDINALITY AS p (a)',
  'SELECT parse_type(name), parse_type(name) IS NULL, ROW(((parse_type(name))).*, 1) FROM names',
  `SELECT to_json(parse_type(name)) FROM names WHERE name COLLATE "C" = 'char'`,
  'SELECT (p).typmod, (s.p).* FROM (SELECT *, parse_type(name) AS p FROM names) AS s',
  'SELECT (p).typmod FROM (SELECT parse_type(name) FROM names) AS s (p)',
  'WITH s (n, p) AS (SELECT name, parse_type(name) FROM names), t AS (SELECT p AS q FROM s) SELECT (q).* FROM t',
  `SELECT to_regtypemod('varchar(0x10)'), reformat_type('numeric(1_0,0b11)')`,
  // Errors
  'SELECT array_sort(id) FROM posts',
  'SELECT array_sort(tags, 1) FROM posts',
  'SELECT array_sort(tags, nulls_first => true) FROM posts',
  'SELECT array_sort(DISTINCT tags) FROM posts',
  'SELECT array_sort(tags) OVER () FROM posts',
  'SELECT array_sort(tags), count(*) FROM posts',
  `SELECT array_sort(ARRAY['1'::json, '2'])`,
  'SELECT to_regtypemod(id) FROM posts',
  'SELECT (parse_type(name)).name FROM names',
  'SELECT (parse_type(kind)).typmod FROM posts',
  `SELECT to_regtypemod('label(1,2,3)')`,
];

export const WRITES = [
  `INSERT INTO posts VALUES (6, 'c', array_sort(ARRAY['b', 'a'])) RETURNING array_reverse(tags), (parse_type('bit')).*`,
  'UPDATE posts SET tags = array_sort(tags) WHERE array_reverse(scores) > scores RETURNING id, tags',
  `INSERT INTO posts SELECT id, kind, '{x}', array_sort(array_agg(id) OVER (), true) FROM posts ON CONFLICT (id)
   DO UPDATE SET scores = array_reverse(excluded.scores) RETURNING *`,
  'DELETE FROM posts WHERE (array_sort(scores))[1] = 1 RETURNING array_sort(tags)',
  // A volatile argument is evaluated once a row, whether or not it names a column.
  `SELECT array_sort(ARRAY[nextval('counter'), 0], true) FROM posts`,
  `SELECT array_reverse(ARRAY[nextval('counter'), one]) FROM (SELECT 1 AS one) AS s, generate_series(1, 3)`,
  `SELECT count(*) FROM posts JOIN names ON true WHERE (array_sort(ARRAY[nextval('counter')]))[1] % 2 = 0`,
  `SELECT array_sort(ARRAY[nextval('counter')]) FROM posts GROUP BY kind ORDER BY 1`,
  `SELECT array_sort(ARRAY[nextval('counter')]), count(*) FROM posts GROUP BY 1 ORDER BY 1`,
  `SELECT count(DISTINCT array_sort(ARRAY[nextval('counter')])) FROM posts`,
  `SELECT generate_series(1, 3), array_sort(ARRAY[nextval('counter')])`,
  `SELECT (SELECT array_sort(ARRAY[nextval('counter')]) WHERE id > 1) FROM posts`,
  `SELECT (SELECT array_sort(ARRAY[nextval('counter')])) FROM posts`,
  `SELECT to_regtypemod(format('bit(%s)', nextval('counter'))) FROM posts`,
  `SELECT id, array_sort(ARRAY[nextval('counter')]) FROM posts ORDER BY id DESC`,
  // Volatile items keep their order, and come after the sort.
  `SELECT array_sort(ARRAY[nextval('counter')]), currval('counter'), nextval('counter') + id FROM posts ORDER BY id`,
  `SELECT nextval('counter') + id, array_sort(lag(tags) OVER (ORDER BY id)) FROM posts ORDER BY 2, id OFFSET 1`,
  `SELECT nextval('counter'), unnest(array_sort(lag(tags) OVER (ORDER BY id))) FROM posts`,
  `SELECT array_sort(ARRAY[sum(nextval('counter')), id / 2]), array_sort(ARRAY[id / 2]) FROM posts GROUP BY id / 2 ORDER BY 2`,
  `UPDATE posts SET scores = array_sort(ARRAY[nextval('counter'), 0]) RETURNING scores`,
];
