/** One element with what follows it. An element in braces, as in two dimensions, does not match. */
const ELEMENT = /[ \t\n\r]*(?:"((?:[^"\\]|\\.)*)"|([^"\\{},\s](?:[^"\\{},]*[^"\\{},\s])?))[ \t\n\r]*(?:,|$)/sy;

/** The elements of an array of one dimension that starts at 1. Undefined for any other text. */
export function arrayElements(text: string): (string | null)[] | undefined {
  if (!text.startsWith('{') || !text.endsWith('}') || /,\s*}$/.test(text)) return undefined;
  const inner = text.slice(1, -1);
  const elements: (string | null)[] = [];
  for (ELEMENT.lastIndex = 0; ELEMENT.lastIndex < inner.length; ) {
    const [, quoted, bare] = ELEMENT.exec(inner) ?? [];
    if (quoted !== undefined) elements.push(quoted.replace(/\\(.)/gs, '$1'));
    else if (bare !== undefined) elements.push(/^null$/i.test(bare) ? null : bare);
    else return undefined;
  }
  return elements;
}
