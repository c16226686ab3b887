import { psql, type Rig, type Target } from './rig.js';

const SETUP = `
  CREATE TABLE people AS
    SELECT id, 'person ' || id AS name, md5(id::text) AS token, id % 90 AS age, id * 1.25 AS balance, id % 2 = 0 AS active,
           date '2000-01-01' + id % 9000 AS born, timestamptz '2020-01-01 UTC' + id * interval '1 minute' AS seen,
           'city ' || id % 500 AS city, 0 AS visits
    FROM generate_series(1, 100000) id;
  ALTER TABLE people ADD PRIMARY KEY (id);
  ANALYZE people`;

/** A server whose table `people` has 100,000 rows and 10 columns of common types. */
export async function peopleServer(rig: Rig): Promise<Target> {
  const server = await rig.server(18);
  await psql(server, SETUP);
  return server;
}

export function selectPeople(rows: number): string {
  return `SELECT * FROM people WHERE id <= ${rows}`;
}
