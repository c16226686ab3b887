import { coloursFor } from '../colours.js';

/** A row of META DIFF. */
export interface Change {
  readonly _row: number;
  readonly action: 'update' | 'insert' | 'delete';
  readonly statement: string;
}

/** What node-postgres's notices and errors have in common. */
export interface Report {
  readonly message: string | undefined;
  readonly detail?: string | undefined;
  readonly hint?: string | undefined;
}

const ACTION_COLOURS = { update: 'yellow', insert: 'green', delete: 'red' } as const;

const colours = coloursFor(process.stderr);

/** Standard output holds only SQL or the grid's address, so all else goes to standard error. */
export function say(text: string): void {
  process.stderr.write(`${text}\n`);
}

export function printNotice(notice: Report): void {
  say(colours.dim(describe(notice)));
}

/** What else some statements will do. It is not dimmed, since the user's answer should depend on it. */
export function printConsequences(notices: readonly Report[]): void {
  for (const notice of notices) say(`${colours.yellow('note:')} ${describe(notice)}`);
}

export function printError(error: Report): void {
  say(`${colours.red('error:')} ${describe(error)}`);
}

/** The message, with its detail and hint on lines of their own, and EDIT's options spelt as the flags for them. */
export function describe({ message, detail, hint }: Report): string {
  return visible([message, detail, hint].filter(Boolean).join('\n'))
    .replaceAll('option key (a, b)', 'option --key a,b')
    .replaceAll('option table NAME', 'option --table NAME');
}

export function printStatements(changes: readonly Change[]): void {
  const paint = coloursFor(process.stdout);
  const lines = changes.map(({ action, statement }) =>
    paint[ACTION_COLOURS[action]](process.stdout.isTTY ? visible(statement) : statement),
  );
  process.stdout.write(`${lines.join('\n')}\n`);
}

/** Such as "2 updates, 1 delete". */
export function summarise(changes: readonly Change[]): string {
  return Object.entries(ACTION_COLOURS)
    .flatMap(([action, colour]) => {
      const count = changes.filter((change) => change.action === action).length;
      return count === 0 ? [] : colours.bold(colours[colour](`${count} ${action}${count === 1 ? '' : 's'}`));
    })
    .join(', ');
}

/** A control character in a value could redraw the terminal, and so hide the SQL that the user is to approve. */
function visible(text: string): string {
  return text.replace(/[^\P{Cc}\n\t]/gu, (control) => `\\x${control.charCodeAt(0).toString(16).padStart(2, '0')}`);
}
