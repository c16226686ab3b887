import { unknownColumn } from '../../edit/draft/error.js';
import type { Assignments, Computation, Edit, Given, Scope } from '../../edit/edit.js';
import { nameAsTyped } from '../../edit/slot.js';
import type { Backend, Description } from '../../sql/backend.js';
import type { TokenCursor } from '../../sql/cursor.js';
import { PgError, SqlState } from '../../wire/error.js';
import type { Parameter } from '../../wire/values.js';
import type { Action, Context, Result } from '../command.js';
import { stagingHint } from '../hints.js';
import { scopeOf } from './expression.js';
import { bind, innerParameters, type Operand, operandTypes, readOperand, unbound } from './operands.js';
import { type Choice, operandsOf } from './rows.js';

export interface ColumnName {
  readonly name: string;
  readonly position: number | undefined;
}

/** Reads a column's name, which must not be among those read before. */
export function readColumn(input: TokenCursor, earlier: Set<string>): ColumnName {
  const { position } = input;
  const name = input.name();
  if (earlier.has(name)) throw new PgError(SqlState.duplicateColumn, `column "${name}" is given twice`, { position });
  earlier.add(name);
  if (input.sees('[') || input.sees('.')) throw notWhole(input, name);
  return { name, position };
}

/** Only a statement that writes can assign to a part of a value, so the server cannot compute the whole beforehand. */
function notWhole(input: TokenCursor, name: string): PgError {
  const column = nameAsTyped(name);
  const hint = input.sees('[')
    ? `Give the whole value. For an array: ${column} = ${column}[:1] || ARRAY[value] || ${column}[3:]. ` +
      `For jsonb: ${column} = jsonb_set(${column}, '{key}', value).`
    : `Name a column without its table. For a composite, give all fields: ${column} = ROW(value, (${column}).other).`;
  const details = { hint, position: input.position };
  return new PgError(
    SqlState.featureNotSupported,
    'only a whole column can be staged, not an element or a field',
    details,
  );
}

export function columnIndex({ columns }: Edit, { name, position }: ColumnName): number {
  const names = columns.map((column) => column.name);
  if (!names.includes(name)) throw unknownColumn(name, names).with({ position });
  return names.indexOf(name);
}

export type SetList = readonly { readonly column: ColumnName; readonly operand: Operand }[];

export async function readSetList(input: TokenCursor): Promise<SetList> {
  const seen = new Set<string>();
  const list: SetList[number][] = [];
  do {
    const several = input.sees('(');
    const columns = several ? bracketed(input, () => readColumn(input, seen)) : [readColumn(input, seen)];
    input.expect('=');
    const { position } = input;
    const operands: Operand[] = several ? await readRow(input) : [await readOperand(input)];
    if (operands.length !== columns.length) {
      throw new PgError(SqlState.syntaxError, 'number of columns does not match number of values', { position });
    }
    for (const [place, column] of columns.entries()) list.push({ column, operand: operands[place] ?? null });
  } while (input.accept(','));
  return list;
}

/** Reads what is assigned to a list of columns. */
async function readRow(input: TokenCursor): Promise<Operand[]> {
  input.accept('row');
  input.expect('(');
  // Each column is computed by itself, and a query that ran once for each could give them different rows.
  if (['select', 'with', 'table'].some((word) => input.sees(word))) {
    throw new PgError(SqlState.featureNotSupported, 'a list of columns cannot be staged from one sub-select', {
      hint: 'Give each column its own: a = (SELECT ...), b = (SELECT ...).',
      position: input.position,
    });
  }
  const operands: Operand[] = [];
  do operands.push(await readOperand(input));
  while (input.accept(','));
  input.expect(')');
  return operands;
}

export function assignmentsOf(edit: Edit, list: SetList, givenFor: (operand: Operand) => Given): Assignments {
  return new Map(list.map(({ column, operand }) => [columnIndex(edit, column), givenFor(operand)]));
}

/** All in a command that may hold a parameter, and the part of it that the server computes. */
export interface Inputs {
  readonly operands: readonly Operand[];
  computation(edit: Edit): Computation;
}

export function inputsOf(choice: Choice, list: SetList = []): Inputs {
  return {
    operands: [...operandsOf(choice), ...list.map(({ operand }) => operand)],
    computation: (edit: Edit): Computation => ({
      assignments: assignmentsOf(edit, list, unbound),
      where: choice.where,
    }),
  };
}

/** Only the server can tell the type of a parameter within an expression, and only for an open edit. */
export async function parameterTypesOf(
  { backend, edits }: Context,
  { operands, computation }: Inputs,
  declared: readonly number[],
): Promise<number[]> {
  const assumed = operandTypes(operands, declared);
  if (innerParameters(operands).every((number) => declared[number - 1])) return assumed;
  const edit = edits.expectOpen();
  const parameters = assumed.map((_, index) => ({ typeOid: declared[index] ?? 0, binary: false, bytes: null }));
  return operandTypes(
    operands,
    declared,
    await edit.inferTypes(backend, computation(edit), scopeOf(backend, parameters)),
  );
}

/** One run of a command, with its parameters bound. */
export interface Call {
  readonly backend: Backend;
  readonly edit: Edit;
  readonly scope: Scope;
  givenFor(operand: Operand): Given;
}

export async function callOf(
  { backend, edits }: Context,
  { operands }: Inputs,
  parameters: readonly Parameter[],
): Promise<Call> {
  const edit = edits.expectOpen();
  return { backend, edit, scope: scopeOf(backend, parameters), givenFor: await bind(backend, operands, parameters) };
}

/** A command that changes what is staged. `stage` returns the number of rows, which goes in the tag after `verb`. */
export function staging(verb: 'STAGE' | 'UNSTAGE', inputs: Inputs, stage: (call: Call) => Promise<number>): Action {
  return {
    kind: 'action',
    async describe(context: Context, declared: readonly number[]): Promise<Description> {
      return { parameterTypes: await parameterTypesOf(context, inputs, declared), columns: undefined };
    },
    async run(context: Context, parameters: readonly Parameter[]): Promise<Result> {
      return { columns: undefined, rows: [], tag: `${verb} ${await stage(await callOf(context, inputs, parameters))}` };
    },
  };
}

/** Refuses real SQL that looks like staging. It waits for the context, since its hint needs the tag's word. */
export function notStaging(input: TokenCursor, syntax: string): Action {
  const error = input.unexpected();
  const refuse = async ({ tag }: Context): Promise<never> => {
    throw error.with({ hint: stagingHint(tag, syntax) });
  };
  return { kind: 'action', describe: refuse, run: refuse, explain: refuse };
}

export function bracketed<Item>(input: TokenCursor, item: () => Item): Item[] {
  input.expect('(');
  const items = input.list(item);
  input.expect(')');
  return items;
}
