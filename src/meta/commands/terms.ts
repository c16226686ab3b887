/** What META HELP says of the operands and options that several commands take. */

/** The forms of a command that ends in a query, or in a table's name that stands for one. */
export function queryForms(start: string): string[] {
  return [`${start} query`, `${start} table\n  [WHERE ...] [ORDER BY ...]\n  [LIMIT ...]`];
}

export const ROW_TERMS = {
  rows: 'a _row, a list (2,5), a range (2..9) or ALL. A number may be $n.',
  condition: 'any SQL condition on _row and the columns, with what is staged on them.',
};

export const VALUE_TERMS = {
  value: 'any SQL expression, or DEFAULT. The server computes it once, when it is staged.',
};

export const LAYOUT_TERMS = {
  'format json, csv or tsv': 'returns a document for LOAD. The default, text, is a table.',
  expanded: 'returns JSON with a field on each line.',
};

export const KEY_TERMS = {
  'key (column, ...)': 'the columns that identify a row, where pgmeta finds no key.',
};
