import type { Backend } from '../../sql/backend.js';
import type { Node } from '../../sql/parser.js';
import { quoteLiteral, quoteName } from '../../sql/quote.js';
import { PgError } from '../../wire/error.js';
import { typeByOid } from '../builtins/type-names.js';
import { printValue } from './codec.js';
import { Compiler } from './expression.js';
import { Meter } from './meter.js';
import { allows, readsUnicode, type Session } from './session.js';
import { UNSURE } from './value.js';

/** The array that an expression of constants comes to, as a literal. Undefined where only the server can tell. */
export function arrayConstant(backend: Backend, session: Session, text: string, node: Node): string | undefined {
  const meter = new Meter(backend);
  try {
    const compiler = new Compiler(text, []);
    const { type, collation, evaluate } = compiler.compile(node);
    const { calls, parameterTypes, unresolved, onlyAscii } = compiler;
    const isConstant = parameterTypes.length + unresolved === 0 && !calls.some(({ local }) => local?.stable);
    if (type.kind !== 'array' || !isConstant || !allows(session, calls)) return undefined;
    if (!onlyAscii && !readsUnicode(backend)) return undefined;
    const value = printValue(evaluate({ backend, meter, parameters: [], sortsBytewise: session.sortsBytewise }));
    const literal = `${value === null ? 'NULL' : quoteLiteral(value)}::pg_catalog.${typeByOid(type.oid).name}[]`;
    return collation ? `${literal} COLLATE pg_catalog.${quoteName(collation)}` : literal;
  } catch (error) {
    if (error === UNSURE || error instanceof PgError) return undefined;
    throw error;
  } finally {
    meter.close();
  }
}
