import { type DataType, INTEGERS } from '../../catalog/types.js';
import { arrayElement, arrayLiteral } from '../../sql/quote.js';
import { DEFAULT, type Stored, type Value } from '../draft/values.js';
import { type Json, JsonReader, MAX_DEPTH } from './reader.js';

/** How a document says DEFAULT in a row that exists, where a missing field means no change. */
const DEFAULT_MARK = '{"$default": true}';

const NUMERIC = new Set([...INTEGERS, 'numeric', 'float4', 'float8', 'oid']);
const JSON_NUMBER = /^-?(0|[1-9]\d*)(\.\d+)?([eE][+-]?\d+)?$/;
const ARRAY_ELEMENT = /"[^"\\]*(?:\\.[^"\\]*)*"|[^,]+/gs;

/** A value as JSON. It is more than a string only where `fromJson` gives back the very same text. */
export function toJson(type: DataType, value: Value, fromServer: boolean): string {
  if (value === DEFAULT) return DEFAULT_MARK;
  if (value === null) return 'null';
  if (type.builtIn === 'jsonb' && nests(value, fromServer)) return value;
  const { element } = type;
  const elements = element?.delimiter === ',' ? plainArray(value) : undefined;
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
  const json = JsonReader.tryRead(text);
  return json !== undefined && jsonText(json) === text;
}

/** The elements of an array of one dimension that starts at 1. */
function plainArray(text: string): Stored[] | undefined {
  const elements = (text.slice(1, -1).match(ARRAY_ELEMENT) ?? []).map((written) => {
    if (written === 'NULL') return null;
    return written.startsWith('"') ? written.slice(1, -1).replace(/\\(.)/gs, '$1') : written;
  });
  return arrayLiteral(elements) === text ? elements : undefined;
}

/** The value that some JSON stands for in a column of this type, or undefined if it cannot stand for any. */
export function fromJson(type: DataType, json: Json): Value | undefined {
  if (json.kind === 'object' && jsonText(json) === DEFAULT_MARK) return DEFAULT;
  return json.kind === 'array' && type.element ? arrayText(type.element, json.items) : scalarFromJson(type, json);
}

function scalarFromJson({ builtIn }: DataType, json: Json): Stored | undefined {
  if (json.kind === 'object' || json.kind === 'array') {
    return builtIn === 'jsonb' || builtIn === 'json' ? jsonText(json) : undefined;
  }
  if (json.kind === 'null') return null;
  // Some tools write every number with a point, which an integer's input would refuse.
  if (json.kind === 'number' && INTEGERS.has(builtIn ?? '')) return json.text.replace(/\.0+$/, '');
  return json.kind === 'boolean' && builtIn === 'bool' ? json.text.charAt(0) : json.text;
}

function arrayText(element: DataType, items: readonly Json[]): string | undefined {
  const written = items.map((item) => {
    if (item.kind === 'array') return arrayText(element, item.items);
    const text = scalarFromJson(element, item);
    return text === undefined ? undefined : arrayElement(text);
  });
  return written.includes(undefined) ? undefined : `{${written.join(element.delimiter)}}`;
}

/** In the layout of jsonb's output, with every number's digits as they were written. */
function jsonText(json: Json): string {
  if (json.kind === 'array') return `[${json.items.map(jsonText).join(', ')}]`;
  if (json.kind !== 'object') return json.kind === 'string' ? JSON.stringify(json.text) : json.text;
  return `{${json.fields.map(({ name, value }) => `${JSON.stringify(name)}: ${jsonText(value)}`).join(', ')}}`;
}
