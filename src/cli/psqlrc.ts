import { readFile } from 'node:fs/promises';
import { DEFAULTS } from '../proxy/options.js';
import type { Settings } from './settings.js';

/** The macros of config/psqlrc, for a proxy with this tag. */
export async function psqlMacros({ tag = DEFAULTS.tag }: Settings): Promise<string> {
  const macros = await readFile(new URL('../../config/psqlrc', import.meta.url), 'utf8');
  return macros.replace(/\bmeta\b/gi, (word) => (word === 'META' ? tag.toUpperCase() : tag));
}
