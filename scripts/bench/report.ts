/** The figures of one contestant, one for each round. */
export type Samples = readonly number[];

export interface Bound {
  readonly atLeast?: number;
  readonly atMost?: number;
}

export const ROUNDS: number = Number(process.env.ROUNDS ?? 5);
export const SECONDS_PER_RUN: number = Number(process.env.SECONDS_PER_RUN ?? 1);

export function median(samples: Samples): number {
  const sorted = samples.toSorted((a, b) => a - b);
  const middle = (sorted.length - 1) / 2;
  return ((sorted[Math.floor(middle)] ?? Number.NaN) + (sorted[Math.ceil(middle)] ?? Number.NaN)) / 2;
}

/**
 * Runs every contestant once a round, starting with another one each round, so that a slow spell of
 * the machine hits all alike. A first round warms up, and is not counted.
 */
export async function interleave<Name extends string, Figure>(
  contestants: Partial<Record<Name, () => Promise<Figure>>>,
  rounds: number = ROUNDS,
): Promise<Record<Name, Figure[]>> {
  const entries = Object.entries(contestants) as [Name, () => Promise<Figure>][];
  const figures = Object.fromEntries(entries.map(([name]) => [name, [] as Figure[]])) as Record<Name, Figure[]>;
  for (let round = 0; round <= rounds; round++) {
    const first = round % entries.length;
    for (const [name, measure] of [...entries.slice(first), ...entries.slice(0, first)]) {
      const figure = await measure();
      if (round > 0) figures[name].push(figure);
    }
  }
  return figures;
}

export async function milliseconds(work: () => Promise<unknown>): Promise<number> {
  const start = performance.now();
  await work();
  return performance.now() - start;
}

function round(value: number): string {
  return value.toLocaleString('en', { maximumSignificantDigits: 3 });
}

/** The median, and half the range as a share of it. */
export function summary(samples: Samples): string {
  const middle = median(samples);
  const spread = (Math.max(...samples) - Math.min(...samples)) / 2 / middle;
  return `${round(middle)} ±${Math.round(spread * 100)}%`;
}

export function heading(title: string): void {
  console.log(`\n${title}`);
}

export function printSamples(unit: string, figures: Readonly<Record<string, Samples>>): void {
  for (const [name, samples] of Object.entries(figures)) console.log(`  ${name.padEnd(26)}${summary(samples)} ${unit}`);
}

export function printCheck(label: string, value: number, { atLeast, atMost }: Bound = {}): void {
  const met = value >= (atLeast ?? value) && value <= (atMost ?? value);
  const bound = atLeast === undefined ? `at most ${atMost}` : `at least ${atLeast}`;
  const verdict = (atLeast ?? atMost) === undefined ? '' : `  (${bound}: ${met ? 'met' : 'MISSED'})`;
  console.log(`  => ${label}: ${round(value)}${verdict}`);
}

/** The median of the ratios within each round. Prints nothing for a peer that is missing. */
export function printRatio(label: string, ours: Samples, theirs: Samples | undefined, bound?: Bound): void {
  if (theirs) printCheck(label, median(ours.map((figure, index) => figure / (theirs[index] ?? Number.NaN))), bound);
}
