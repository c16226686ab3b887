CREATE TABLE mother (id serial, a text DEFAULT 'a', b int NOT NULL CHECK (b > 0), c int GENERATED ALWAYS AS (b + 1) STORED, d text, e int);
ALTER TABLE mother ALTER d SET STORAGE MAIN, ALTER d SET COMPRESSION pglz;
CREATE TABLE father (f int DEFAULT 1, b int);
CREATE TABLE child (own int, PRIMARY KEY (id)) INHERITS (mother, father);
ALTER TABLE child ALTER a SET DEFAULT 'mine', ALTER f DROP DEFAULT, ALTER e SET NOT NULL, ALTER d SET STORAGE EXTENDED,
  ALTER d SET COMPRESSION default;
COMMENT ON COLUMN child.a IS 'Inherited';
CREATE TABLE keyed () INHERITS (mother);
ALTER TABLE keyed ADD PRIMARY KEY (b);
CREATE TABLE adopted (LIKE mother INCLUDING CONSTRAINTS INCLUDING GENERATED, extra int);
ALTER TABLE adopted INHERIT mother;

CREATE TABLE targets (id int PRIMARY KEY) PARTITION BY HASH (id);
CREATE TABLE targets_0 PARTITION OF targets FOR VALUES WITH (modulus 1, remainder 0);
CREATE TABLE events (
  at date, region text COLLATE "C", id serial, note text DEFAULT 'none' CHECK (note <> ''), target int REFERENCES targets,
  size int GENERATED ALWAYS AS (length(note)) STORED, PRIMARY KEY (at, region, id), UNIQUE (region, at) WITH (fillfactor = 50)
) PARTITION BY RANGE (at);
CREATE INDEX ON events (lower(note), id);
CREATE TRIGGER touch AFTER INSERT ON events FOR EACH ROW EXECUTE FUNCTION given.touch();
CREATE TABLE events_2025 PARTITION OF events FOR VALUES FROM ('2025-02-01') TO (MAXVALUE) PARTITION BY LIST (region);
CREATE TABLE events_2025_north PARTITION OF events_2025 (note DEFAULT 'cold' NOT NULL, CHECK (id > 0))
  FOR VALUES IN ('north', 'it''s') WITH (fillfactor = 90);
CREATE INDEX own ON events_2025_north (target);
ALTER TABLE events_2025_north DISABLE TRIGGER touch, REPLICA IDENTITY USING INDEX events_2025_north_pkey;
COMMENT ON INDEX events_2025_north_pkey IS 'Made by the server';
CREATE TABLE events_2025_rest PARTITION OF events_2025 DEFAULT;
ALTER INDEX events_2025_rest_pkey RENAME TO renamed_key;
CREATE TABLE events_old (
  id int NOT NULL, note text CONSTRAINT events_note_check CHECK (note <> ''), size int GENERATED ALWAYS AS (length(note)) STORED,
  region text COLLATE "C" NOT NULL, at date NOT NULL, target int CONSTRAINT own_name REFERENCES targets
);
ALTER TABLE events ATTACH PARTITION events_old FOR VALUES FROM (MINVALUE) TO ('2025-01-01');

CREATE TABLE loose (a int, b text, c int) PARTITION BY LIST ((a % 2));
CREATE FOREIGN TABLE loose_far PARTITION OF loose FOR VALUES IN (0) SERVER "Far away";
ALTER FOREIGN TABLE loose_far ALTER b OPTIONS (x 'y');
CREATE TABLE unchecked (a int) PARTITION BY LIST (a);
CREATE TABLE unchecked_1 PARTITION OF unchecked FOR VALUES IN (1);
ALTER TABLE unchecked ADD CHECK (a > 0) NOT VALID;
CREATE TABLE reworded (a int UNIQUE) PARTITION BY LIST (a);
CREATE TABLE reworded_1 PARTITION OF reworded DEFAULT;
CREATE UNIQUE INDEX reworded_again ON reworded (a);
ALTER TABLE reworded RENAME a TO b;
CREATE TABLE tree (id int PRIMARY KEY, parent int REFERENCES tree) PARTITION BY RANGE (id);
CREATE TABLE tree_low PARTITION OF tree FOR VALUES FROM (0) TO (10);
CREATE TABLE tree_high (parent int, id int NOT NULL);
ALTER TABLE tree ATTACH PARTITION tree_high FOR VALUES FROM (10) TO (20);
