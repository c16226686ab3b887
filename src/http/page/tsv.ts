/** Tab-separated text, quoted as spreadsheets quote it. A blank field is null, and `""` is the empty string. */
export type Table = readonly (readonly (string | null)[])[];

export function formatTsv(table: Table): string {
  const text = table.map((row) => row.map(formatField).join('\t')).join('\n');
  // A last line that is blank would be taken for the line break that spreadsheets end with.
  return text.endsWith('\n') ? `${text}\n` : text;
}

function formatField(value: string | null): string {
  if (value === null) return '';
  return /^$|^"|[\t\r\n]/.test(value) ? `"${value.replaceAll('"', '""')}"` : value;
}

export function parseTsv(clipboard: string): Table {
  const text = clipboard.replace(/(\r\n|\r|\n)$/, '');
  const separator = /\t|\r\n|\r|\n|$/g;
  const table: (string | null)[][] = [];
  let row: (string | null)[] = [];
  for (let start = 0; ; start = separator.lastIndex) {
    const close = closingQuote(text, start);
    separator.lastIndex = close ?? start;
    const { index: end = text.length, 0: ending = '' } = separator.exec(text) ?? {};
    row.push(close === undefined ? text.slice(start, end) || null : text.slice(start + 1, close).replaceAll('""', '"'));
    if (ending === '\t') continue;
    table.push(row);
    if (ending === '') return table;
    row = [];
  }
}

/** A field is quoted only if its quotes pair up and the last one ends it. In any other they are text. */
function closingQuote(text: string, start: number): number | undefined {
  if (text[start] !== '"') return undefined;
  let at = text.indexOf('"', start + 1);
  while (at !== -1 && text[at + 1] === '"') at = text.indexOf('"', at + 2);
  return at !== -1 && '\t\r\n'.includes(text[at + 1] ?? '\n') ? at : undefined;
}
