-- What the objects of the other files refer to. It is run in both databases.
CREATE SCHEMA given;
CREATE SCHEMA "Odd ""Schema";
CREATE EXTENSION btree_gist SCHEMA given;
CREATE COLLATION given.plain (locale = 'C');
CREATE FOREIGN DATA WRAPPER nowhere;
CREATE SERVER "Far away" FOREIGN DATA WRAPPER nowhere;
CREATE ACCESS METHOD pile TYPE TABLE HANDLER heap_tableam_handler;
CREATE FUNCTION given.touch() RETURNS trigger LANGUAGE plpgsql AS 'BEGIN RETURN NEW; END';
CREATE SEQUENCE given.shared;
CREATE TYPE given.code;
CREATE FUNCTION given.code_in(cstring) RETURNS given.code LANGUAGE internal IMMUTABLE STRICT AS 'int4in';
CREATE FUNCTION given.code_out(given.code) RETURNS cstring LANGUAGE internal IMMUTABLE STRICT AS 'int4out';
GRANT ALL ON SCHEMA public TO PUBLIC;
