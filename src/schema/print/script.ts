/** The statements that create an object, and what they leave out. */
export class Script {
  readonly statements: string[] = [];
  readonly omissions: { readonly message: string; readonly hint: string | undefined }[] = [];

  /** Takes a statement with or without its semicolon. */
  add(statement: string): void {
    const text = statement.trimEnd();
    this.statements.push(text.endsWith(';') ? text : `${text};`);
  }

  omit(message: string, hint?: string): void {
    this.omissions.push({ message, hint });
  }
}

/** A part of a statement, or a false value in place of one that does not apply. */
export type Clause = string | false | null | undefined;

export function words(...clauses: readonly Clause[]): string {
  return clauses.filter(Boolean).join(' ');
}

export function lines(...clauses: readonly Clause[]): string {
  return clauses.filter(Boolean).join('\n');
}

/** Items in parentheses, each on its own line. */
export function block(items: readonly Clause[]): string {
  const present = items.filter(Boolean);
  return present.length === 0 ? '()' : `(\n${present.map((item) => `  ${item}`).join(',\n')}\n)`;
}
