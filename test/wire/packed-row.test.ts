import fc from 'fast-check';
import { expect, it } from 'vitest';
import { sizeOfPacked, sizeOfRow } from '../../src/sql/budget.js';
import { UTF8, wireEncoding } from '../../src/wire/encoding.js';
import { MessageWriter } from '../../src/wire/fields.js';
import { measurePacked, PackedRow, pack } from '../../src/wire/packed-row.js';
import { writeDataRow } from '../../src/wire/server-messages.js';
import { type ResultRow, textColumn } from '../../src/wire/values.js';
import { fuzzing } from '../support/fuzzing.js';

function dataRow(row: ResultRow, width = row.length, encoding = UTF8) {
  const writer = new MessageWriter();
  writeDataRow(writer, row, { columns: Array(width).fill(textColumn('a')), binary: [], encoding });
  return writer.finish();
}

it('gives the values that were packed, one at a time, all at once and on the wire', () => {
  const value = fc.option(fc.oneof(fc.string({ unit: 'binary' }), fc.string({ maxLength: 300, size: 'max' })));
  const property = fc.property(fc.array(value, { minLength: 1, maxLength: 80, size: 'max' }), fc.nat(), (values, n) => {
    const message = dataRow(values);
    const row = new PackedRow(pack(message));
    const shown = ['1', ...values.slice(0, 1 + (n % values.length))];
    expect(dataRow(['1', row], shown.length).equals(dataRow(shown))).toBe(true);
    expect(values.map((_, index) => row.value(index))).toEqual(values);
    expect(row.values).toEqual(values);
    expect(dataRow(['1', row], shown.length).equals(dataRow(shown))).toBe(true);
    const measure = measurePacked(message, UTF8);
    if (measure) expect(sizeOfPacked(measure)).toBeGreaterThanOrEqual(sizeOfRow(values));
  });
  fc.assert(property, fuzzing(100));
});

it('follows a change of the client encoding', () => {
  const latin1 = wireEncoding('LATIN1', 'UTF8');
  const row = new PackedRow(pack(dataRow(['é', null])));
  expect(dataRow([row], 2, latin1)).toEqual(dataRow(['é', null], 2, latin1));
  expect(measurePacked(dataRow(['é'], 1, latin1), latin1)).toBeUndefined();
});
