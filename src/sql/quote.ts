import { KEYWORDS } from './keywords.generated.js';

/** A string literal that means the same whatever `standard_conforming_strings` is. */
export function quoteLiteral(value: string): string {
  const quoted = `'${value.replaceAll("'", "''")}'`;
  return value.includes('\\') ? `E${quoted.replaceAll('\\', '\\\\')}` : quoted;
}

/** Always quotes, so the result is right on every server version. */
export function quoteName(name: string): string {
  return `"${name.replaceAll('"', '""')}"`;
}

/** As this version's `quote_ident`: with quotes only where they are needed. */
export function quoteIdent(name: string, serverVersion: number): string {
  const versions = KEYWORDS.get(name);
  const isKeyword = versions !== undefined && serverVersion >= versions[0] && serverVersion <= versions[1];
  return isKeyword || !/^[a-z_][a-z0-9_]*$/.test(name) ? quoteName(name) : name;
}

/** An unquoted name as the server reads it: only ASCII letters are folded. */
export function foldName(name: string): string {
  return name.replace(/[A-Z]+/g, (letters) => letters.toLowerCase());
}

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
export function arrayLiteral(elements: readonly (string | null)[]): string {
  return `{${elements.map(arrayElement).join(',')}}`;
}

export function arrayElement(text: string | null): string {
  if (text === null) return 'NULL';
  return /^$|^null$|[{},"\\ \t\n\r\v\f]/i.test(text) ? `"${escapeElement(text)}"` : text;
}

/** One or more elements with commas between. No text holds a NUL, so it can part them while all are escaped at once. */
export function quotedElements(texts: readonly string[]): string {
  return `"${escapeElement(texts.join('\0')).replaceAll('\0', '","')}"`;
}

function escapeElement(text: string): string {
  return text.replace(/["\\]/g, '\\$&');
}

/** A value as a message quotes it. */
export function excerpt(text: string | null): string {
  if (text === null) return 'NULL';
  return stringLiteral(text.length > 200 ? `${[...text.slice(0, 200)].slice(0, -1).join('')}...` : text);
}
