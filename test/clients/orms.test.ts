import { eq, sql } from 'drizzle-orm';
import { drizzle } from 'drizzle-orm/node-postgres';
import { integer, pgTable, text } from 'drizzle-orm/pg-core';
import createKnex from 'knex';
import { Kysely, sql as kyselySql, PostgresDialect } from 'kysely';
import pg from 'pg';
import { col, DataTypes, fn, literal, Sequelize } from 'sequelize';
import { DataSource, EntitySchema } from 'typeorm';
import { describe, expect, it, onTestFinished, type TestContext } from 'vitest';
import { urlOf, useDatabase } from '../support/database.js';
import { runJava, runPython } from './support.js';

const SETUP =
  "CREATE TABLE posts (id int PRIMARY KEY, tags text[]); INSERT INTO posts VALUES (1, '{c,a,b}'), (2, '{z}')";
const TAG = '/* meta */';

/** Gives the sorted tags of post 1, in a list of one. A tag goes where the ORM then buries it. */
type Orm = (url: string, tagged: boolean, context: TestContext) => Promise<unknown[]>;

function poolFor(connectionString: string) {
  const pool = new pg.Pool({ connectionString });
  onTestFinished(() => pool.end());
  return pool;
}

const ORMS: Record<string, Orm> = {
  async Drizzle(url, tagged) {
    const posts = pgTable('posts', { id: integer().primaryKey(), tags: text().array() });
    const rows = await drizzle(poolFor(url))
      .select({ sorted: sql`array_sort(${posts.tags})` })
      .from(posts)
      .where(tagged ? sql`true /* meta */` : eq(posts.id, 1))
      .orderBy(posts.id)
      .limit(1);
    return rows.map(({ sorted }) => sorted);
  },
  async Kysely(url, tagged) {
    const rows = await new Kysely<{ posts: { id: number; tags: string[] } }>({
      dialect: new PostgresDialect({ pool: poolFor(url) }),
    })
      .selectFrom('posts')
      .select(({ fn }) => fn('array_sort', ['tags']).as('sorted'))
      .where('id', '=', 1)
      .$if(tagged, (query) => query.modifyEnd(kyselySql`/* meta */`))
      .forUpdate()
      .execute();
    return rows.map(({ sorted }) => sorted);
  },
  async Knex(url, tagged) {
    const knex = createKnex({ client: 'pg', connection: url });
    onTestFinished(() => knex.destroy());
    const inner = knex('posts')
      .select({ sorted: knex.raw('array_sort(??)', ['tags']) })
      .where({ id: 1 });
    return knex.from((tagged ? inner.comment('meta') : inner).as('inner')).pluck('sorted');
  },
  async Sequelize(url, tagged) {
    const sequelize = new Sequelize(url, { logging: false });
    onTestFinished(() => sequelize.close());
    const Post = sequelize.define('post', { tags: DataTypes.ARRAY(DataTypes.TEXT) }, { timestamps: false });
    const rows = await Post.findAll({
      attributes: [[fn('array_sort', col('tags')), 'sorted']],
      where: tagged ? literal(`true ${TAG}`) : { id: 1 },
      order: ['id'],
      limit: 1,
    });
    return rows.map((row) => row.get('sorted'));
  },
  async TypeORM(url, tagged) {
    const Post = new EntitySchema({
      name: 'posts',
      columns: { id: { type: 'int', primary: true }, tags: { type: 'text', array: true } },
    });
    const source = await new DataSource({ type: 'postgres', url, entities: [Post] }).initialize();
    onTestFinished(() => source.destroy());
    // With a join, take() first runs the whole query as a sub-select.
    const query = source
      .createQueryBuilder(Post, 'post')
      .addSelect('array_sort(post.tags)', 'sorted')
      .innerJoin('posts', 'same', 'same.id = post.id')
      .orderBy('post.id')
      .take(1);
    const { raw } = await (tagged ? query.comment('meta') : query).getRawAndEntities();
    return raw.map(({ sorted }) => sorted);
  },
  SQLAlchemy: (url, tagged, context) => runPython(context, 'orms.py', 'sqlalchemy', url, tagged ? TAG : ''),
  Django: (url, tagged, context) => runPython(context, 'orms.py', 'django', url, tagged ? TAG : ''),
};

describe.each([
  ['no tag, under functions=always', 'always'],
  ['a tag that ends up inside the statement', 'tagged'],
] as const)('on PostgreSQL 14, with %s, array_sort can be called from', (_, functions) => {
  const database = useDatabase(14, { setup: SETUP, proxy: { functions } });

  it.for(Object.keys(ORMS))('%s', async (name, context) => {
    expect(await ORMS[name](urlOf(database.proxied), functions === 'tagged', context)).toEqual([['a', 'b', 'c']]);
  });

  if (functions === 'tagged') {
    it('JDBC, with generated keys', async (context) => {
      const insert = `INSERT INTO posts VALUES (3, array_sort(ARRAY['y', 'x'])) ${TAG}`;
      expect(await runJava(context, 'GeneratedKeys.java', database.proxied, insert)).toEqual(['{x,y}']);
    });
  }
});
