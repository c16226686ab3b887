import type pg from 'pg';

/** Opens an edit of a query, and gives its address in the grid. */
export async function openInGrid(client: pg.Client, query: string): Promise<string> {
  await client.query(`META EDIT ${query}`);
  const { rows } = await client.query<{ name: string; value: string }>('META STATUS');
  return rows.find(({ name }) => name === 'grid')?.value ?? '';
}
