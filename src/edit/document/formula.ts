// The grid's page bundles this file too, so it imports nothing.

/** What a spreadsheet would run, also after blanks. Apostrophes before it count, so that text with its own survives. */
const FORMULA = /^'*(\s*[=+\-@＝＋－＠]|[\t\r])/;
const NUMBER = /^-?(\d+(\.\d*)?|\.\d+)(e[+-]?\d+)?$/i;

/** Puts an apostrophe before text that a spreadsheet would take for a formula. A negative number is none. */
export function guardFormula(text: string): string {
  return FORMULA.test(text) && !NUMBER.test(text) ? `'${text}` : text;
}

/** Takes that apostrophe off again. */
export function unguardFormula(text: string): string {
  return text.startsWith("'") && FORMULA.test(text) && !NUMBER.test(text.slice(1)) ? text.slice(1) : text;
}
