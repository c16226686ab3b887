import type { Format, FormatName } from './format.js';

/** Each format's libraries are loaded when it is first used. */
export async function formatOf(name: FormatName): Promise<Format> {
  if (name === 'json') return (await import('./json.js')).JSON_FORMAT;
  return (await import('./csv.js')).separatedBy(name === 'csv' ? ',' : '\t');
}
