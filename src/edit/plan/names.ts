const MAX_NAME_BYTES = 63;

/** The same names, with a suffix on each that repeats an earlier one: `id`, `id_2`. */
export function distinctNames(names: readonly string[]): string[] {
  const taken = new Set(names);
  return names.map((name, index) => {
    if (names.indexOf(name) === index) return name;
    let distinct = name;
    for (let suffix = 2; taken.has(distinct); suffix++) distinct = withSuffix(name, `_${suffix}`);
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
