import { type DataType, INTEGERS } from '../../catalog/types.js';
import { arrayElement, arrayLiteral } from '../../sql/quote.js';
import { DEFAULT, type Stored, type Value } from '../draft/values.js';
import { type Json, JsonReader, MAX_DEPTH } from './json-reader.js';
import type { Former } from './loader.js';
import type { Amounts } from './money.js';
import { equalNumbers } from './numbers.js';

/** How a document says DEFAULT in a row that exists, where a missing field means no change. */
const DEFAULT_MARK = '{"$default": true}';

/** A longer value is written as a string, since reading it would keep others waiting. */
const LONGEST_NESTED = 256 * 1024;

export const NUMERIC = new Set([...INTEGERS, 'numeric', 'float4', 'float8', 'oid']);
const JSON_NUMBER = /^-?(0|[1-9]\d*)(\.\d+)?([eE][+-]?\d+)?$/;
const ARRAY_ELEMENT = /"[^"\\]*(?:\\.[^"\\]*)*"|[^,]+/gs;

/** A value as JSON. It is more than a string only where `fromJson` gives back the very same text. */
export function toJson(type: DataType, value: Value, fromServer: boolean): string {
  if (value === DEFAULT) return DEFAULT_MARK;
  if (value === null) return 'null';
  if (type.builtIn === 'jsonb' && nests(value, fromServer)) return value;
  const { element } = type;
  const elements = element?.delimiter === ',' && value.length <= LONGEST_NESTED ? plainArray(value) : undefined;
  if (element && elements) return `[${elements.map((text) => scalarToJson(element, text)).join(', ')}]`;
  return scalarToJson(type, value);
}

function scalarToJson({ builtIn = '' }: DataType, text: Stored): string {
  if (text !== null && NUMERIC.has(builtIn) && JSON_NUMBER.test(text)) return text;
  if (builtIn === 'bool' && (text === 't' || text === 'f')) return String(text === 't');
  return JSON.stringify(text);
}

/** A jsonb scalar stays a string, or JSON's null and SQL's could not be told apart. */
function nests(text: string, fromServer: boolean): boolean {
  if (!(text.startsWith('{') || text.startsWith('[')) || text === DEFAULT_MARK) return false;
  if (fromServer && text.length < 2 * MAX_DEPTH) return true;
  const json = readShort(text);
  return json !== undefined && jsonText(json) === text;
}

function readShort(text: string): Json | undefined {
  return text.length <= LONGEST_NESTED ? JsonReader.tryRead(text) : undefined;
}

/** The elements of an array of one dimension that starts at 1. */
function plainArray(text: string): Stored[] | undefined {
  const elements = (text.slice(1, -1).match(ARRAY_ELEMENT) ?? []).map((written) => {
    if (written === 'NULL') return null;
    return written.startsWith('"') ? written.slice(1, -1).replace(/\\(.)/gs, '$1') : written;
  });
  return arrayLiteral(elements) === text ? elements : undefined;
}

/**
 * The value that some JSON stands for in a column of this type, or undefined if it cannot stand for
 * any. Tools respell numbers, so one that equals the number that was in its place keeps that spelling.
 */
export function fromJson(type: DataType, json: Json, former: readonly Former[], amounts: Amounts): Value | undefined {
  if (json.kind === 'object' && json.fields.length === 1 && json.fields[0]?.name === '$default') {
    if (jsonText(json) === DEFAULT_MARK) return DEFAULT;
  }
  const plain = convert(type, json, undefined, amounts);
  if (json.kind === 'string' || former.some(({ shown }) => shown === plain)) return plain;
  const olds = former.flatMap(({ shown }) => (typeof shown === 'string' ? shown : []));
  const values = olds.map((old) => convert(type, json, old, amounts));
  return values.find((value, index) => value === olds[index]) ?? values[0] ?? plain;
}

function convert(type: DataType, json: Json, old: Stored | undefined, amounts: Amounts): Stored | undefined {
  const { builtIn, element } = type;
  if (json.kind === 'array' && element) return arrayText(element, json.items, old, amounts);
  if (json.kind === 'object' || json.kind === 'array') {
    if (builtIn !== 'jsonb' && builtIn !== 'json') return undefined;
    return jsonText(json, old ? readShort(old) : undefined);
  }
  if (json.kind === 'null') return null;
  if (json.kind !== 'number') return json.kind === 'boolean' && builtIn === 'bool' ? json.text.charAt(0) : json.text;
  if (builtIn === 'money') return amounts.textOf(json.text);
  if (old && equalNumbers(old, json.text)) return old;
  // Some tools write every number with a point, which an integer's input would refuse.
  return INTEGERS.has(builtIn ?? '') ? json.text.replace(/\.0+$/, '') : json.text;
}

function arrayText(
  element: DataType,
  items: readonly Json[],
  old: Stored | undefined,
  amounts: Amounts,
): string | undefined {
  const olds = old && old.length <= LONGEST_NESTED ? plainArray(old) : undefined;
  const written = items.map((item, index) => {
    if (item.kind === 'array') return arrayText(element, item.items, undefined, amounts);
    const text = convert(element, item, olds?.[index], amounts);
    return text === undefined ? undefined : arrayElement(text);
  });
  return written.includes(undefined) ? undefined : `{${written.join(element.delimiter)}}`;
}

/** Whether two texts are the same JSON, but for blanks and the spelling of numbers. */
export function sameJson(old: string, now: string): boolean {
  const [was, is] = [readShort(old), readShort(now)];
  return was !== undefined && is !== undefined && jsonText(is, was) === jsonText(was);
}

/** In the layout of jsonb's output. A number has its digits as they were written, or as `old` has an equal one. */
function jsonText(json: Json, old?: Json): string {
  if (json.kind === 'array') {
    const olds = old?.kind === 'array' ? old.items : [];
    return `[${json.items.map((item, index) => jsonText(item, olds[index])).join(', ')}]`;
  }
  if (json.kind === 'object') {
    const olds = old?.kind === 'object' ? new Map(old.fields.map(({ name, value }) => [name, value])) : undefined;
    const fields = json.fields.map(({ name, value }) => `${JSON.stringify(name)}: ${jsonText(value, olds?.get(name))}`);
    return `{${fields.join(', ')}}`;
  }
  if (json.kind === 'string') return JSON.stringify(json.text);
  return old?.kind === 'number' && equalNumbers(old.text, json.text) ? old.text : json.text;
}
