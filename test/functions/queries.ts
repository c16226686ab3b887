import fc from 'fast-check';

/** No two arrays in it are equal and look different, so every order that a query asks for is a full one. */
export const QUERY_SCHEMA = `
  CREATE TABLE s (id int PRIMARY KEY, g int, tags int[], words text[] COLLATE "en-x-icu", names name[] COLLATE "POSIX");
  INSERT INTO s VALUES (1, 1, '{2,1}', '{b,C,a}', '{b,C}'), (2, 1, '{1,2}', '{C,a,b}', '{{b},{C}}'), (3, 2, '{4,3}', '{B}', '{}'),
                       (4, NULL, NULL, NULL, NULL), (5, 2, '[0:1]={7,NULL}', '{a,NULL,B}', '{a,B}'), (6, 3, '{}', '{}', '{B,a}');
  CREATE TABLE r (g bigint, extra int[]);
  INSERT INTO r VALUES (1, '{9,8}'), (2, NULL), (9, '{6,5}');
  CREATE FUNCTION twice(s) RETURNS SETOF int[] LANGUAGE sql AS 'VALUES ($1.tags), (ARRAY[$1.id, 0])';`;

/** A query, and whether it orders its rows fully. */
export interface GeneratedQuery {
  text: string;
  isOrdered: boolean;
}

/** Draws from a list of random numbers, since each choice here depends on those before it. */
class Dice {
  private numbers: number[];

  constructor(numbers: number[]) {
    this.numbers = [...numbers];
  }

  pick<Item>(...items: Item[]): Item {
    return items[(this.numbers.pop() ?? 0) % items.length];
  }

  /** True once in so many times. */
  oneIn(times: number) {
    return (this.numbers.pop() ?? 1) % times === 0;
  }

  some<Item>(most: number, make: () => Item): Item[] {
    return Array.from({ length: this.pick(...Array.from({ length: most }, (_, at) => at + 1)) }, make);
  }
}

const ROW_ARRAYS = ['tags', 'tags', 's.tags', 'ARRAY[g, 2]', 'tags || id', 'ARRAY[id % 2, 1]'];
const TEXT_ARRAYS = [
  ...[
    'words',
    'names',
    'words COLLATE "C"',
    'names COLLATE "en-x-icu"',
    'words || names::text[]',
    `words || 'A'::text`,
  ],
  ...['array_remove(words COLLATE "default", NULL)', `ARRAY[words[1] COLLATE "C", 'B']`, `ARRAY['a', 'B']`],
];
const SET_ARRAYS = ['ARRAY[0, unnest(tags)]', 's.twice', 'twice(s)', 'ARRAY[generate_series(1, 2), id]'];
const WINDOW_ARRAYS = [
  ...['lag(tags) OVER (ORDER BY id, g)', 'array_agg(id) OVER (PARTITION BY g ORDER BY id)'],
  'lag(words COLLATE "C") OVER (ORDER BY id, g)',
];
const GROUP_ARRAYS = [
  ...['array_agg(id ORDER BY id)', 'ARRAY[count(*), 1]', 'ARRAY[sum(id) FILTER (WHERE id > 2), 4]', 'max(tags)'],
  ...['percentile_disc(ARRAY[0.9, 0.1]) WITHIN GROUP (ORDER BY id)', 'ARRAY[sum(count(*)) OVER (), 1]'],
];
const FROM = ['s', 's', 's', 's LEFT JOIN r USING (g)', 's FULL JOIN r USING (g)', 's NATURAL JOIN r'];

function call(dice: Dice, array: string): string {
  const made = dice.pick(
    `array_sort(${array})`,
    `array_sort(${array})`,
    `array_reverse(${array})`,
    `array_sort(${array}, true)`,
    `array_sort(${array}, 1 < 2, false)`,
  );
  return dice.oneIn(6) ? call(dice, made) : made;
}

function around(dice: Dice, array: string): string {
  const forms = [
    `(${array})[1]`,
    `(${array})::text`,
    `COALESCE(${array}, '{0}')`,
    `${array} IS NULL`,
    `unnest(${array})`,
  ];
  return dice.oneIn(2) ? array : dice.pick(...forms, `CASE WHEN 1 < 2 THEN ${array} END`, `cardinality(${array})`);
}

function ungrouped(dice: Dice) {
  const array = () => dice.pick(...dice.pick(ROW_ARRAYS, ROW_ARRAYS, TEXT_ARRAYS, SET_ARRAYS, WINDOW_ARRAYS));
  const item = () =>
    dice.pick(
      around(dice, call(dice, array())),
      around(dice, call(dice, array())),
      dice.pick('g', 'id', 'unnest(tags)', 'rank() OVER (ORDER BY g)', `'x'`),
      `${call(dice, dice.pick(...TEXT_ARRAYS))} ${dice.pick('< words', `< '{a}'`, 'COLLATE "C" < words')}`,
    );
  const where = dice.oneIn(4) ? ` WHERE ${call(dice, dice.pick(...ROW_ARRAYS))} > '{1,2}'` : '';
  return { items: dice.some(3, item), rest: where, keys: ['g', call(dice, 'tags')] };
}

function grouped(dice: Dice) {
  const plainKey = () => dice.pick(...ROW_ARRAYS, 'names', 'words');
  // With no call around it, a constant key is NULL in other places on 14 than on 18.
  const arrays = dice.some(2, () =>
    dice.oneIn(2) ? call(dice, dice.oneIn(12) ? 'ARRAY[3, 1]' : plainKey()) : plainKey(),
  );
  const keys = dice.oneIn(2) ? [...arrays, 'g'] : arrays;
  const respelled = (key: string) =>
    dice.oneIn(8) ? key.replace(/\btags\b/, dice.pick('(tags)', 'tags::int[]')) : key;
  const key = () => respelled(dice.pick(...arrays));
  const array = () =>
    dice.pick(
      key(),
      key(),
      call(dice, key()),
      call(dice, dice.pick(...GROUP_ARRAYS)),
      call(dice, keys.includes('g') ? 'ARRAY[g, 2]' : `ARRAY[GROUPING(${key()}), 0]`),
    );
  const item = () =>
    dice.pick(
      around(dice, array()),
      around(dice, array()),
      around(dice, array()),
      `rank(${dice.pick(key(), call(dice, key()))}) WITHIN GROUP (ORDER BY ${dice.pick('tags', call(dice, 'tags'))})`,
      dice.pick(`GROUPING(${key()})`, `count(${key()})`, `count(*) OVER (PARTITION BY ${array()})`),
    );
  const items = dice.some(3, item);
  const written = keys.map((text) => (items.includes(text) && dice.oneIn(3) ? items.indexOf(text) + 1 : text));
  const groups = dice.pick(`${written}`, `ROLLUP (${written})`, `CUBE (${written})`, `GROUPING SETS (${written}, ())`);
  const having = dice.oneIn(3) ? ` HAVING ${array()} IS ${dice.pick('NULL', 'NOT NULL')}` : '';
  return { items, rest: ` GROUP BY ${groups}${having}`, keys };
}

function query(dice: Dice): GeneratedQuery {
  const { items, rest, keys } = dice.pick(ungrouped, grouped)(dice);
  const alias = dice.pick('', '', ' AS tags', ' AS g', ' AS mine');
  const distinctOn = dice.oneIn(5) ? [dice.pick(...keys, ...items.filter((item) => !item.startsWith(`'`)))] : [];
  const distinct = distinctOn.length > 0 ? `DISTINCT ON (${distinctOn}) ` : dice.oneIn(6) ? 'DISTINCT ' : '';
  const isOrdered = distinctOn.length > 0 || dice.oneIn(2);
  // An item that returns a set is left out at times, since the server then computes it after the sort.
  const sorted = items.flatMap((item, at) => (/unnest|twice|series/.test(item) && distinctOn.length > 0 ? [] : at + 1));
  const leading = distinct === '' && dice.oneIn(3) ? [dice.pick(...keys)] : distinctOn;
  const tieBreak = distinctOn.length === 0 ? [] : rest.includes('GROUP BY') ? [...keys, 'count(*)'] : ['id', 'g'];
  const order = isOrdered
    ? ` ORDER BY ${[...leading, ...sorted.map((at) => at + dice.pick('', ' DESC')), ...tieBreak]}`
    : '';
  const isFull = isOrdered && sorted.length === items.length;
  const limit = isFull && dice.oneIn(3) ? ' LIMIT 3 OFFSET 1' : '';
  const text = `SELECT ${distinct}${items.join(', ')}${alias} FROM ${dice.pick(...FROM)}${rest}${order}${limit}`;
  return dice.oneIn(8)
    ? { text: `WITH q AS (${text}) TABLE q UNION ALL (${text})`, isOrdered: false }
    : { text, isOrdered: isFull };
}

export const queries = fc
  .noBias(fc.array(fc.nat(5039), { minLength: 400, maxLength: 400 }))
  .map((numbers) => query(new Dice(numbers)));
