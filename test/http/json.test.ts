import fc from 'fast-check';
import { expect, it } from 'vitest';
import { jsonPieces, parseJson } from '../../src/http/json.js';
import { finish } from '../../src/sql/work.js';
import { fuzzing } from '../support/fuzzing.js';

const LONG = 'é"\\,]😀'.repeat(12_000);
const leaf = fc.oneof(fc.jsonValue({ maxDepth: 2 }), fc.constantFrom(LONG, Array(30_000).fill([1, ','])));
const nest = (inner: fc.Arbitrary<unknown>) =>
  fc.oneof(fc.array(inner, { maxLength: 3 }), fc.dictionary(fc.string(), inner, { maxKeys: 3 }), inner);
const value = nest(nest(leaf));

function outcome(parse: () => unknown) {
  try {
    return JSON.stringify(parse());
  } catch (error) {
    return (error as Error).name;
  }
}

it('reads in pieces what JSON.parse reads at once, and refuses what it refuses', () => {
  const damage = fc.tuple(fc.nat(8), fc.boolean(), fc.constantFrom('', ' ', ',', ':', '[', ']', '{', '}', '"', '1'));
  fc.assert(
    fc.property(value, fc.option(damage), (sent, change) => {
      let text = JSON.stringify(sent);
      if (change) {
        const [distance, fromEnd, inserted] = change;
        const at = fromEnd ? Math.max(0, text.length - distance) : distance;
        text = text.slice(0, at) + inserted + text.slice(at + Number(inserted === ''));
      }
      const bytes = Buffer.from(text);
      expect(outcome(() => finish(parseJson(bytes, () => {})))).toBe(outcome(() => JSON.parse(bytes.toString())));
    }),
    fuzzing(60),
  );
});

it('writes in pieces what reads back the same', () => {
  const sent = { rows: [{ values: [LONG, null, true], staged: undefined }], n: 1 };
  const pieces = [...jsonPieces(sent)];
  expect(JSON.parse(Buffer.from(pieces.join('')).toString())).toEqual(sent);
  expect(Math.max(...pieces.map(({ length }) => length))).toBeLessThan(JSON.stringify(LONG).length);
});
