const MAX_NAME_BYTES = 63;

/** The same names, with a suffix on each that repeats an earlier one: `id`, `id_2`. */
export function distinctNames(names: readonly string[]): string[] {
  const taken = new Set(names);
  const lastSuffix = new Map<string, number>();
  return names.map((name) => {
    let suffix = lastSuffix.get(name);
    let distinct = name;
    if (suffix !== undefined) while (taken.has(distinct)) distinct = withSuffix(name, `_${++suffix}`);
    lastSuffix.set(name, suffix ?? 1);
    taken.add(distinct);
    return distinct;
  });
}

/** SQL cuts a longer name, and would cut off the suffix. */
function withSuffix(name: string, suffix: string): string {
  const characters = [...name];
  while (Buffer.byteLength(characters.join('') + suffix) > MAX_NAME_BYTES) characters.pop();
  return characters.join('') + suffix;
}
