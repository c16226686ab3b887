import { readFileSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { fileURLToPath } from 'node:url';

export const EVERY_PART: string = fileURLToPath(new URL('every-part.cjs', import.meta.url));

/** Saves each example of the library's page whose first line is a comment with a file's name. */
export function writeExamples(project: string): void {
  const manual = readFileSync(new URL('../../docs/library.md', import.meta.url), 'utf8');
  for (const [, name = '', code = ''] of manual.matchAll(/^```\w+\n(?:\/\/|--) (\S+)\n(.*?)^```/gms)) {
    writeFileSync(join(project, name), code);
  }
}
