import type { Backend } from '../../sql/backend.js';
import { PgError, SqlState } from '../../wire/error.js';
import { invalidCommand } from './command-line.js';

/** psql's own complaints, which the library gives as plain output, with the SQLSTATE that the server has for each. */
const ERRORS: readonly (readonly [RegExp, string])[] = [
  [/^Did not find any relation/, SqlState.undefinedTable],
  [/^Did not find any .* named "/, SqlState.undefinedObject],
  [/^improper qualified name|^(function|view) name is required$/, SqlState.syntaxError],
  [/^cross-database references|^The server \(version/, SqlState.featureNotSupported],
  [/^".*" is not a view$/s, SqlState.wrongObjectType],
  [/^ERROR: {2}|^could not parse|^Error when querying$/, SqlState.internalError],
];

/** Throws an error, or sends a notice or warning. Returns false for text that is part of the answer. */
export function reportMessage(backend: Pick<Backend, 'notice' | 'warn'>, text: string): boolean {
  const invalid = /^invalid command \\(.*)/s.exec(text)?.[1];
  if (invalid !== undefined) throw invalidCommand(invalid);
  const code = ERRORS.find(([pattern]) => pattern.test(text))?.[1];
  if (code) throw new PgError(code, asServerMessage(text));
  if (text.startsWith('Did not find any')) backend.notice(asServerMessage(text));
  else if (/^\\\S+: extra argument "/.test(text)) backend.warn(text);
  else return false;
  return true;
}

function asServerMessage(text: string): string {
  return text.replace(/^ERROR: {2}|\.$/g, '').replace(/^(Did|The|Error) /, (word) => word.toLowerCase());
}
