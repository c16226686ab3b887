import type { Client } from '../support/database.js';

/** A statement, and what a program sees of its answer. */
export interface Exchange {
  sql: string;
  values?: string[];
  sqlstate?: string;
  tag?: string;
  /** Each as `name:type OID`. */
  columns?: string;
  /** Each with `|` between its cells. Left out where they are prose or counters. */
  rows?: string[];
}

export async function replay(client: Client, { sql, values, rows }: Exchange): Promise<Exchange> {
  let tag: string | undefined;
  const noteTag = ({ text }: { text: string }) => {
    tag = text;
  };
  client.connection.on('commandComplete', noteTag);
  try {
    const result = await client.query({ text: sql, values, rowMode: 'array' });
    const lines = result.rows.map((row) => row.map((cell) => cell ?? '<null>').join('|'));
    return {
      sql,
      values,
      tag: rows && tag,
      columns: result.fields.map(({ name, dataTypeID }) => `${name}:${dataTypeID}`).join(),
      rows: rows && lines,
    };
  } catch (error) {
    return { sql, values, sqlstate: (error as { code: string }).code };
  } finally {
    client.connection.off('commandComplete', noteTag);
  }
}
