const LINE_BREAK = /\r\n|\r|\n/g;

/** A textarea turns every line break into LF. This gives the edited text the original's breaks again. */
export function restoreLineBreaks(original: string, edited: string): string {
  const breaks: readonly string[] = original.match(LINE_BREAK) ?? [];
  const oldLines = original.split(LINE_BREAK);
  const lines = edited.split('\n');
  const added = lines.length - oldLines.length;
  // Lines are taken to have been added or removed where the two texts first differ.
  const differing = lines.findIndex((line, index) => line !== oldLines[index]);
  const at = Math.min(differing === -1 ? lines.length : differing, lines.length - 1, breaks.length);
  const fresh = Array<string>(Math.max(added, 0)).fill(breaks[at] ?? breaks.at(-1) ?? '\n');
  const restored = [...breaks.slice(0, at), ...fresh, ...breaks.slice(at + Math.max(-added, 0))];
  return lines.map((line, index) => line + (restored[index] ?? '')).join('');
}
