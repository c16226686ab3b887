import { distance } from 'fastest-levenshtein';

/** The candidate that `word` most likely misspells, if any is near enough. */
export function closestWord(word: string, candidates: readonly string[]): string | undefined {
  const allowed = word.length > 8 ? 3 : 2;
  return candidates
    .filter((candidate) => Math.abs(candidate.length - word.length) <= allowed)
    .map((candidate) => ({ candidate, edits: distance(word.toLowerCase(), candidate.toLowerCase()) }))
    .filter(({ edits }) => edits <= allowed && edits < word.length)
    .sort((a, b) => a.edits - b.edits)[0]?.candidate;
}
