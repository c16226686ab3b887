/** What commands and functions are for, in the order that META HELP lists them. */
export const USES = ['Help', 'Edit', 'Pool', 'Export', 'Schema', 'Debug', 'Array', 'UUID', 'Type', 'Text'] as const;

/**
 * What META HELP says of a command or a function. The texts leave out the tag. All must fit 120 columns in psql:
 * prose is wrapped, but SQL has to bring its own line breaks.
 */
export interface Help {
  /** In lower case. */
  readonly name: string;
  readonly use: (typeof USES)[number];
  /** For the list: the usual form, and a few words. */
  readonly syntax: string;
  readonly summary: string;
  /** It runs on the demo's tables, after the examples that are listed before it. */
  readonly example: string;
  /** For HELP with a name: every form, unless `syntax` is the only one. */
  readonly forms?: readonly string[];
  readonly description: string;
  /** Each option or operand, and what it means. */
  readonly terms?: Readonly<Record<string, string>>;
}
