/** A schema with one of each kind of column and key that the grid knows. */
export const SHOP = `
  CREATE TYPE status AS ENUM ('new', 'paid', 'shipped', '<b>odd</b>');
  CREATE DOMAIN quantity AS int NOT NULL DEFAULT 1 CHECK (VALUE > 0);
  CREATE TABLE customers (id int PRIMARY KEY, password_name text, name text);
  CREATE TABLE shelves (aisle text, slot int, purpose text, PRIMARY KEY (slot, aisle));
  CREATE TABLE orders (
    id serial PRIMARY KEY, customer int NOT NULL REFERENCES customers, status status, gift boolean, due timestamptz,
    tags text[], price money, wait interval, quantity quantity, aisle text, slot int, code varchar(8),
    FOREIGN KEY (aisle, slot) REFERENCES shelves (aisle, slot));
  CREATE TABLE notes (id int PRIMARY KEY, "order" int REFERENCES orders ON DELETE CASCADE);
  INSERT INTO customers VALUES (1, 'x', 'Ada'), (2, 'y', 'Grace'), (3, 'z', '<i id=mark>Edsger</i>');
  INSERT INTO customers SELECT n, '', 'Customer ' || n FROM generate_series(10, 200) n;
  INSERT INTO shelves VALUES ('A', 1, 'Tea'), ('B', 2, 'Coffee');
  INSERT INTO orders VALUES
    (DEFAULT, 1, 'shipped', true, '2026-03-01 10:20:30.123456+00', '{a,"b c"}', 1000, '1 mon', 10, 'A', 1, '=1+1'),
    (DEFAULT, 2, 'new', false, '2025-12-31 00:00:00+00', '{}', 9, '10 days', 9, NULL, NULL, 'aXa'),
    (DEFAULT, 3, 'paid', NULL, NULL, NULL, 20, '2 hours', 100, 'A', 1, 'banana');
  INSERT INTO notes VALUES (1, 1), (2, 1)`;

export const [ID, CUSTOMER, STATUS, GIFT, DUE, TAGS, PRICE, WAIT, QUANTITY, AISLE, SLOT, CODE] = Array(12).keys();
