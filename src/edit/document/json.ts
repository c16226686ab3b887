import type { Backend } from '../../sql/backend.js';
import { paced } from '../../sql/work.js';
import { unknownColumn } from '../draft/error.js';
import { DEFAULT } from '../draft/values.js';
import { ROW_NUMBER } from '../plan/columns.js';
import { DocumentError, invalid } from './error.js';
import { ACTION, type Format, type Printout } from './format.js';
import { type Json, JsonReader } from './json-reader.js';
import { fromJson, toJson } from './json-values.js';
import type { Field, Interpret, Loader } from './loader.js';

/** An array with an object for each row: one to a line, or expanded, a field to a line. */
export const JSON_FORMAT: Format = { print, read };

function* print({ columns, rows, count, expanded }: Printout): Generator<string> {
  const labels = columns.map(({ name }) => `${JSON.stringify(name)}: `);
  let left = count;
  yield '[';
  for (const { number, action, values, held } of rows) {
    const fields = [`"${ROW_NUMBER}": ${number}`];
    if (action) fields.push(`"${ACTION}": "${action}"`);
    columns.forEach(({ type }, column) => {
      const value = values[column] ?? null;
      if (held || value !== DEFAULT) fields.push(labels[column] + toJson(type, value, value === held?.[column]));
    });
    const comma = --left > 0 ? ',' : '';
    if (expanded) {
      yield '  {';
      for (const [place, field] of fields.entries()) yield `    ${field}${place < fields.length - 1 ? ',' : ''}`;
      yield `  }${comma}`;
    } else {
      yield `  {${fields.join(', ')}}${comma}`;
    }
  }
  yield ']';
}

interface JsonField extends Field {
  readonly json: Json;
}

async function read(backend: Backend, text: string, loader: Loader): Promise<string[]> {
  const columns = new Map(loader.columns.map(({ name }, index) => [name, index]));
  const interpret: Interpret<JsonField> = ({ json }, { name, type, declaredType }, former) => {
    const value = fromJson(type, json, former, loader.amounts);
    if (value !== undefined) return value;
    const message = `column "${name}" is of type ${declaredType}, and cannot take this JSON ${json.kind}`;
    throw invalid(json.offset, message, 'Write the value as a string.');
  };
  const add = (item: Json): void => {
    if (item.kind !== 'object') throw invalid(item.offset, 'each item of the document must be an object');
    const names = new Set<string>();
    const fields: JsonField[] = [];
    let given: Json | undefined;
    for (const { name, offset, value: json } of item.fields) {
      if (names.has(name)) throw invalid(offset, `field "${name}" is given twice`);
      names.add(name);
      const column = columns.get(name);
      if (column !== undefined) fields.push({ column, offset: json.offset, json });
      else if (name !== ROW_NUMBER) throw new DocumentError(unknownColumn(name, [...columns.keys()]), offset);
      else if (json.kind !== 'null' && json.text !== '') given = json;
    }
    loader.add(item.offset, given, fields, interpret);
  };
  await paced(backend, new JsonReader(text, backend.memory).items(add));
  return [];
}
