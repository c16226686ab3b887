import { quoteLiteral } from '../sql/quote.js';
import type { Stored } from './values.js';

const CONTROL_CHARACTER = /[^ -\uffff]/g;
const ESCAPES: Readonly<Record<string, string>> = { '\n': '\\n', '\r': '\\r', '\t': '\\t' };

/** Always one line, so that no terminal, clipboard or line-ending conversion can alter the value. */
export function stringLiteral(text: string): string {
  const quoted = quoteLiteral(text);
  const escaped = quoted.replace(
    CONTROL_CHARACTER,
    (character) => ESCAPES[character] ?? `\\${character.charCodeAt(0).toString(8).padStart(3, '0')}`,
  );
  return escaped === quoted || escaped.startsWith('E') ? escaped : `E${escaped}`;
}

/** The text of a one-dimensional array, exactly as the server writes it. */
export function arrayLiteral(elements: readonly Stored[]): string {
  return `{${elements.map(arrayElement).join(',')}}`;
}

export function arrayElement(text: Stored): string {
  if (text === null) return 'NULL';
  return /^$|^null$|[{},"\\ \t\n\r\v\f]/i.test(text) ? `"${text.replace(/["\\]/g, '\\$&')}"` : text;
}

/** A value as a message quotes it. */
export function excerpt(text: Stored): string {
  if (text === null) return 'NULL';
  return stringLiteral(text.length > 200 ? `${[...text.slice(0, 200)].slice(0, -1).join('')}...` : text);
}
