import type { Backend } from '../sql/backend.js';
import { arrayLiteral, quoteLiteral } from '../sql/quote.js';
import { each, paced } from '../sql/work.js';
import type { Parameter } from '../wire/values.js';
import { decodeExcerpt, type Excerpt, type TracedStatement } from './statement.js';

/** How a type's binary form is read: as the text that it is, or by the server as a built-in type. */
type Reading = 'text' | number;

const VALUES_PER_QUERY = 1000;

// Only built-in types go to the server, since reading any other could run a user's code, or fail.
const READINGS = `
  SELECT t.oid, base.oid, base.typtype OPERATOR(pg_catalog.=) 'e' OR base.typcategory OPERATOR(pg_catalog.=) ANY ('{S,X}')
  FROM pg_catalog.pg_type t
  JOIN pg_catalog.pg_type base ON base.oid OPERATOR(pg_catalog.=) coalesce(nullif(t.typbasetype, 0), t.oid)
  WHERE t.oid OPERATOR(pg_catalog.=) ANY ($1::pg_catalog.oid[])
    AND (base.typtype OPERATOR(pg_catalog.=) 'e' OR base.typcategory OPERATOR(pg_catalog.=) ANY ('{S,X}')
         OR base.oid OPERATOR(pg_catalog.<) 10000 AND base.typtype OPERATOR(pg_catalog.<>) 'p')`;

/** Each statement's parameters as the server's log gives them: `$1 = 'a', $2 = NULL`. */
export async function printParameters(
  backend: Backend,
  statements: readonly TracedStatement[],
): Promise<(string | null)[]> {
  const readings = await readingsOf(backend, statements);
  const forServer: { readonly parameter: Parameter; readonly into: string[]; readonly index: number }[] = [];
  const lists: (string[] | undefined)[] = [];
  const print = (statement: TracedStatement): void => {
    const into: string[] = [];
    lists.push(statement.parameters && into);
    statement.parameters?.values.forEach((value, index) => {
      const reading = isBinary(statement, index) ? readings.get(statement.parameters?.types[index] ?? 0) : 'text';
      if (!value) into.push('NULL');
      else if (reading === 'text') into.push(literal(decodeExcerpt(value, statement.encoding), value));
      else {
        const bytes = Buffer.from(value.bytes, 'latin1');
        into.push(`binary ${literal(bytes.toString('hex'), value)}`);
        if (reading && !value.cut && serverCanRead(statement, backend))
          forServer.push({ parameter: { typeOid: reading, binary: true, bytes }, into, index });
      }
    });
  };
  await paced(backend, each(statements, print));

  for (let start = 0; start < forServer.length; start += VALUES_PER_QUERY) {
    const batch = forServer.slice(start, start + VALUES_PER_QUERY);
    const sql = `SELECT ${batch.map((_, index) => `$${index + 1}`).join()}`;
    const { rows } = await backend.run({ sql, parameters: batch.map(({ parameter }) => parameter) });
    for (const [column, { into, index }] of batch.entries()) into[index] = literal(rows[0]?.[column] ?? '');
  }
  return lists.map((list, at) => {
    const named = list?.map((value, index) => `$${index + 1} = ${value}`) ?? [];
    if (statements[at]?.parameters?.cut) named.push('...');
    return named.length > 0 ? named.join(', ') : null;
  });
}

function literal(text: string, excerpt?: Excerpt): string {
  return quoteLiteral(text) + (excerpt?.cut ? '...' : '');
}

function isBinary({ parameters }: TracedStatement, index: number): boolean {
  const formats = parameters?.formats ?? [];
  return formats[formats.length > 1 ? index : 0] === 1;
}

/** Text inside a binary value is in its client's encoding. */
function serverCanRead({ encoding, valuesChecked }: TracedStatement, backend: Backend): boolean {
  return valuesChecked && encoding.name === backend.encoding.name;
}

async function readingsOf(backend: Backend, statements: readonly TracedStatement[]): Promise<Map<number, Reading>> {
  const oids = new Set<number>();
  for (const { parameters } of statements) {
    if (parameters?.formats.includes(1)) for (const oid of parameters.types) oids.add(oid);
  }
  if (oids.size === 0) return new Map();
  const { rows } = await backend.run({ sql: READINGS, parameters: [arrayLiteral([...oids].map(String))] });
  return new Map(rows.map(([oid, base, isText]) => [Number(oid), isText === 't' ? 'text' : Number(base)]));
}
