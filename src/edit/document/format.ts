export type FormatName = 'json' | 'csv' | 'tsv';

/** The column that says what is staged on a row. */
export const ACTION = '_action';
