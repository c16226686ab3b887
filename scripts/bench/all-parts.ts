import { readdirSync } from 'node:fs';
import type { Rig } from './rig.js';

/** Each file of `parts` exports its parts by name. */
export const PARTS: Record<string, (rig: Rig) => Promise<void>> = {};
for (const file of readdirSync(new URL('parts', import.meta.url)).sort()) {
  Object.assign(PARTS, (await import(`./parts/${file}`)).parts);
}
