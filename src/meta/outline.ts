const NAME_START = String.raw`a-zA-Z_\x80-\uffff`;

/** What opens a comment or a quote. Names are matched whole, since one can hold "$" or end in "e". */
const LANDMARK = new RegExp(
  String.raw`--[^\n\r]*|(?<comment>/\*)|(?<string>[eE]?')|(?<fence>"|\$(?:[${NAME_START}][\d${NAME_START}]*)?\$)|[${NAME_START}][\d$${NAME_START}]*`,
  'g',
);

/**
 * A text with its quoted parts emptied: a second cheap test, for texts so long that the lexer would
 * hold up other connections. It serves only to rule a tag out, so where in doubt it keeps the rest.
 */
export function outline(text: string, standardStrings: boolean): string {
  let kept = '';
  let copied = 0;
  let sawEscapes = false;
  LANDMARK.lastIndex = 0;
  for (let found = LANDMARK.exec(text); found; found = LANDMARK.exec(text)) {
    const { comment, string, fence } = found.groups ?? {};
    const start = LANDMARK.lastIndex;
    if (comment) LANDMARK.lastIndex = commentEnd(text, start);
    if (!string && !fence) continue;

    const escapes = !standardStrings || string?.length === 2;
    const end = fence ? text.indexOf(fence, start) : stringEnd(text, start, escapes);
    // A plain string may continue an E'' string of an earlier line, and then has escapes too.
    if (end === -1 || (string && sawEscapes && end !== stringEnd(text, start, true))) break;
    sawEscapes ||= escapes;
    kept += text.slice(copied, start);
    copied = end;
    LANDMARK.lastIndex = end + (fence?.length ?? 1);
  }
  return kept + text.slice(copied);
}

/** The index of the closing quote, or -1. */
function stringEnd(text: string, start: number, escapes: boolean): number {
  for (let at = start; at < text.length; at++) {
    if (text[at] === "'" && text[at + 1] !== "'") return at;
    if (text[at] === "'" || (escapes && text[at] === '\\')) at++;
  }
  return -1;
}

function commentEnd(text: string, start: number): number {
  let at = start;
  for (let depth = 1; depth > 0 && at < text.length; at++) {
    const step = text.startsWith('/*', at) ? 1 : text.startsWith('*/', at) ? -1 : 0;
    depth += step;
    at += Math.abs(step);
  }
  return at;
}
