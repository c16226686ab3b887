export function writeHint(tag: string): string {
  return `To run a write that uses the functions, tag it with /* ${tag.toLowerCase()} */.`;
}

/** For real SQL that looks like staging. `syntax` is the command that does stage. */
export function stagingHint(tag: string, syntax: string): string {
  return `To stage a change to an edit, use ${tag} ${syntax}. ${writeHint(tag)}`;
}
