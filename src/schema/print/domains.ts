import type { Domain } from '../model/domains.js';
import { collateClause } from './columns.js';
import { namedConstraint, notNullClause, printComment, printOwnedObject } from './common.js';
import { lines, type Script, words } from './script.js';

export function printDomain(script: Script, domain: Domain): void {
  const { name, constraints } = domain;
  const checks = constraints.filter(({ type }) => type === 'c');
  script.add(
    lines(
      words(
        `CREATE DOMAIN ${name} AS ${domain.baseType}`,
        collateClause(domain),
        domain.default && `DEFAULT ${domain.default}`,
        domain.notNull && notNullClause(constraints.find(({ type }) => type === 'n')),
      ),
      ...checks.map((check) => !check.notValid && `  ${namedConstraint(check)}`),
    ),
  );
  if (domain.baseHasDefault && !domain.default) script.add(`ALTER DOMAIN ${name} DROP DEFAULT`);
  for (const check of checks) if (check.notValid) script.add(`ALTER DOMAIN ${name} ADD ${namedConstraint(check)}`);
  for (const constraint of constraints) {
    printComment(script, `CONSTRAINT ${constraint.name} ON DOMAIN ${name}`, constraint.comment);
  }
  printOwnedObject(script, 'DOMAIN', domain);
}
