import type { Grant, Name, OwnedObject } from '../model/common.js';
import { type Script, words } from './script.js';

type Access = Pick<OwnedObject, 'owner' | 'grants' | 'defaultGrants'>;

/** Takes an object, or one column of it, from its default privileges to those that it has. */
export function printGrants(script: Script, target: string, access: Access, column?: Name): void {
  const { owner, grants, defaultGrants } = access;
  if (!grants) return;
  const all = defaultGrants.find(({ grantee }) => grantee === owner)?.privileges ?? [];
  const listed = (privileges: readonly string[]): string =>
    privileges.length > 1 && privileges.length === all.length
      ? 'ALL'
      : privileges.map((privilege) => words(privilege, column && `(${column})`)).join(', ');

  for (const { grantee } of without(defaultGrants, grants)) script.add(`REVOKE ALL ON ${target} FROM ${grantee}`);
  for (const { grantee, grantor, privileges, grantable } of inOrder(without(grants, defaultGrants), owner)) {
    const plain = privileges.filter((privilege) => !grantable.includes(privilege));
    if (grantor !== owner) script.add(`SET ROLE ${grantor}`);
    if (plain.length > 0) script.add(`GRANT ${listed(plain)} ON ${target} TO ${grantee}`);
    if (grantable.length > 0) script.add(`GRANT ${listed(grantable)} ON ${target} TO ${grantee} WITH GRANT OPTION`);
    if (grantor !== owner) script.add('RESET ROLE');
  }
}

function without(grants: readonly Grant[], others: readonly Grant[]): Grant[] {
  const unwanted = new Set(others.map((grant) => JSON.stringify(grant)));
  return grants.filter((grant) => !unwanted.has(JSON.stringify(grant)));
}

/** Keeps the order, except that a role's grants wait for those that let it make them. */
function inOrder(grants: readonly Grant[], owner: Name): Grant[] {
  const ordered: Grant[] = [];
  const options = new Set<string>();
  for (let waiting = grants; waiting.length > 0; ) {
    const later: Grant[] = [];
    for (const grant of waiting) {
      const { grantor, grantee, privileges, grantable } = grant;
      const isAllowed = grantor === owner || privileges.every((privilege) => options.has(`${privilege} ${grantor}`));
      (isAllowed ? ordered : later).push(grant);
      if (isAllowed) for (const privilege of grantable) options.add(`${privilege} ${grantee}`);
    }
    // The right to grant on a column can come from a grant on its table.
    if (later.length === waiting.length) return [...ordered, ...later];
    waiting = later;
  }
  return ordered;
}
