import { stringLiteral } from '../../sql/quote.js';
import type { Annotated, Constraint, Name, Option, OwnedObject, Persistence } from '../model/common.js';
import { printGrants } from './grants.js';
import type { Clause, Script } from './script.js';

export const PERSISTENCE: Readonly<Record<Persistence, Clause>> = { p: null, u: 'UNLOGGED', t: 'TEMPORARY' };

/** The server keeps these as they are written, with quotes or without. */
const PLAIN_VALUE = /^((0|[1-9]\d{0,8})(\.\d+)?|true|false|on|off)$/;

export function storageOptions(options: readonly Option[]): Clause {
  const pairs = options.map(({ name, value }) => `${name} = ${PLAIN_VALUE.test(value) ? value : stringLiteral(value)}`);
  return pairs.length > 0 && `(${pairs.join(', ')})`;
}

export function withClause(options: readonly Option[]): Clause {
  return options.length > 0 && `WITH ${storageOptions(options)}`;
}

export function foreignOptions(options: readonly Option[]): Clause {
  const pairs = options.map(({ name, value }) => `${name} ${stringLiteral(value)}`);
  return pairs.length > 0 && `OPTIONS (${pairs.join(', ')})`;
}

export function namedConstraint({ name, definition }: Pick<Constraint, 'name' | 'definition'>): string {
  return `CONSTRAINT ${name} ${definition}`;
}

/** `constraint` is undefined on a server that keeps NOT NULL as a flag alone. */
export function notNullClause(constraint: Constraint | undefined): string {
  return !constraint || constraint.hasDefaultName ? 'NOT NULL' : `CONSTRAINT ${constraint.name} NOT NULL`;
}

/** Here and below, `target` is a kind and a name, such as `TABLE public.orders`. */
export function printComment(script: Script, target: string, comment: string | null): void {
  if (comment !== null) script.add(`COMMENT ON ${target} IS ${stringLiteral(comment)}`);
}

export function printAnnotations(script: Script, target: string, { comment, securityLabels }: Annotated): void {
  printComment(script, target, comment);
  for (const { provider, label } of securityLabels) {
    script.add(`SECURITY LABEL FOR ${provider} ON ${target} IS ${stringLiteral(label)}`);
  }
}

export function printExtensionDependencies(script: Script, target: string, extensions: readonly Name[]): void {
  for (const extension of extensions) script.add(`ALTER ${target} DEPENDS ON EXTENSION ${extension}`);
}

/** The comment, the owner and the grants. GRANT knows fewer kinds than ALTER does. */
export function printOwnedObject(script: Script, kind: string, object: OwnedObject, grantKind: string = kind): void {
  printAnnotations(script, `${kind} ${object.name}`, object);
  script.add(`ALTER ${kind} ${object.name} OWNER TO ${object.owner}`);
  printGrants(script, `${grantKind} ${object.name}`, object);
}
