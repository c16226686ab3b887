import { describe, expect, test } from 'vitest';
import { documentOf, meta, useEditing } from './support.js';

const SHOP = `
  CREATE TABLE customers (id serial PRIMARY KEY, name text NOT NULL, email varchar(80) UNIQUE);
  CREATE TABLE products (id int GENERATED ALWAYS AS IDENTITY PRIMARY KEY, sku text UNIQUE, name text, price numeric(8, 2), notes text);
  CREATE TABLE orders (id serial PRIMARY KEY, customer int NOT NULL REFERENCES customers ON DELETE CASCADE, due date);
  INSERT INTO customers (name, email) VALUES ('Ada', 'Ada@Example.org'), ('Ada L.', 'ada.l@example.org'), ('Bob', NULL);
  INSERT INTO products (sku, name, price, notes) VALUES ('0041', 'Mug', 7.50, '=blue, 3 dl'), ('0042', 'Pot', 20, NULL);
  INSERT INTO orders (customer, due) VALUES (1, '2025-01-31'), (1, '2025-03-01'), (3, '2025-01-15');`;

const CONTENTS = ['customers', 'products', 'orders'].map((table) => `TABLE ${table} ORDER BY id`);

describe('everyday chores take at most three statements more than plain SQL', () => {
  const { start } = useEditing(18);

  test.each([
    [
      'lower-case all e-mail addresses',
      ['UPDATE customers SET email = lower(email)'],
      ['EDIT customers', 'SET ALL email = lower(email)', 'APPLY'],
    ],
    [
      'move some rows a month on',
      ["UPDATE orders SET due = due + interval '1 month' WHERE due < '2025-02-01'"],
      ['EDIT orders', "SET due = due + interval '1 month' WHERE due < '2025-02-01'", 'APPLY'],
    ],
    [
      'clone a product',
      [
        "INSERT INTO products (sku, name, price, notes) SELECT '0043', name, price, notes FROM products WHERE sku = '0041'",
      ],
      ['EDIT products', "DUPLICATE SET sku = '0043' WHERE sku = '0041'", 'APPLY'],
    ],
    [
      "point one customer's orders at another, and delete the first",
      ['UPDATE orders SET customer = 2 WHERE customer = 1', 'DELETE FROM customers WHERE id = 1'],
      [
        'EDIT (table c) SELECT c.name, o.customer FROM customers c JOIN orders o ON o.customer = c.id WHERE c.id = 1',
        'SET ALL customer = 2',
        'DELETE ALL',
        'APPLY',
      ],
    ],
    [
      'fix prices in a spreadsheet',
      ['UPDATE products SET price = 21.9 WHERE id = 2'],
      [
        'EDIT (format csv) products',
        (file: string) =>
          `LOAD (format csv) $$${file.replace('20.00', '21.9').replace('7.50', '7.5').replaceAll(',00', ',')}$$`,
        'APPLY',
      ],
    ],
  ])('%s', async (_chore, plain, commands) => {
    const [{ user }, { other }] = await Promise.all([start(SHOP), start(SHOP)]);
    for (const statement of plain) await other.query(statement);
    let output = '';
    for (const command of commands)
      output = await documentOf(user, typeof command === 'string' ? command : command(output));
    expect(await meta(user, 'DIFF')).toEqual([]);
    for (const query of CONTENTS) expect(await user.rows(query)).toEqual(await other.rows(query));
    expect(commands.length).toBeLessThanOrEqual(plain.length + 3);
  });
});
