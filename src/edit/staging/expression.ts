import type { Query } from '../../sql/backend.js';
import type { Sql } from '../../sql/text.js';
import { PgError, SqlState } from '../../wire/error.js';
import { type Parameter, TypeOid } from '../../wire/values.js';
import type { Value } from '../draft/values.js';

/** SQL of the user's, for the server to compute. Its brackets match, so it cannot reach beyond a pair around it. */
export interface Expression {
  readonly kind: 'expression';
  readonly source: Sql;
  /** Where `source` has a `$n`. */
  readonly parameters: readonly { readonly number: number; readonly start: number; readonly end: number }[];
  /** The dotted names that may stand for a column or a whole row. A star is `undefined`. */
  readonly references: readonly (readonly (string | undefined)[])[];
  /** Whether it is a ROW, or a string or NULL in brackets, which takes the type of what it is assigned to. */
  readonly untyped: boolean;
}

/** A number, an array of them or a timestamptz, as opposed to a string of the same characters. */
export interface Typed {
  readonly kind: 'number' | 'numbers' | 'instant';
  readonly text: string;
}

/** What the user may give for a cell. */
export type Given = Value | Typed | Expression;

/** What the expressions of one statement need besides their rows. */
export interface Scope {
  readonly parameters: readonly Parameter[];
  /** Makes a statement that calls pgmeta's functions into one that the server can run. */
  rewrite(statement: Sql): Promise<Sql>;
}

export function isExpression(given: Given): given is Expression {
  return typeof given === 'object' && given?.kind === 'expression';
}

/** The parameters of one hidden query. The server refuses a gap among them, so the user's are numbered anew. */
export class Bindings {
  readonly values: (Parameter | string)[] = [];
  /** For each parameter of the user's that the query has, its index in `values`. */
  readonly places = new Map<number, number>();
  private readonly scope: Scope;

  constructor(scope: Scope) {
    this.scope = scope;
  }

  /** The text that stands for a value of the proxy's. */
  bind(value: string): string {
    return `$${this.values.push(value)}`;
  }

  render({ source, parameters }: Expression): Sql {
    return source.splice(
      parameters.map(({ number, start, end }) => {
        const parameter = this.scope.parameters[number - 1];
        if (!parameter) throw noParameter(number, source.origin(start));
        const place = this.places.get(number) ?? this.values.push(parameter) - 1;
        this.places.set(number, place);
        return { start, end, text: `$${place + 1}` };
      }),
    );
  }

  get types(): number[] {
    return this.values.map((value) => (typeof value === 'string' ? TypeOid.text : value.typeOid));
  }

  async query(statement: Sql): Promise<Query & { readonly sql: Sql }> {
    return { sql: await this.scope.rewrite(statement), parameters: this.values };
  }
}

export function noParameter(number: number, position?: number): PgError {
  return new PgError(SqlState.undefinedParameter, `there is no parameter $${number}`, { position });
}

/** For a command that has no expression. */
export const NO_SCOPE: Scope = { parameters: [], rewrite: async (statement: Sql): Promise<Sql> => statement };

export const NOTHING_IS_WRITTEN = "Nothing is written before APPLY. For a sequence's next value, stage DEFAULT.";
