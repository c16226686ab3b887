import fc from 'fast-check';
import { describe, expect, it } from 'vitest';
import { PgError } from '../../src/wire/error.js';
import { Framer, HEAD_SIZE, Verdict } from '../../src/wire/framer.js';
import { fuzzing } from '../support/fuzzing.js';
import { frame } from '../support/wire.js';

/** A message's type says what the handler wants: pass, drop, head and pass, whole and drop, or later and pass. */
function feed(input: Buffer, cuts: number[]) {
  const passed: Buffer[] = [];
  const seen: Buffer[] = [];
  let waited = false;
  const framer: Framer = new Framer(
    (type, bytes, start, end, size) => {
      const wish = String.fromCharCode(type);
      const wanted = wish === 'w' ? size : wish === 'h' ? Math.min(size, HEAD_SIZE) : 0;
      if (end - start < wanted) return wish === 'w' ? Verdict.needWhole : Verdict.needHead;
      if (wanted > 0) seen.push(Buffer.from(bytes.subarray(start, start + wanted)));
      waited = wish === 'l' && !waited;
      if (waited) framer.hold();
      return waited ? Verdict.later : 'dw'.includes(wish) ? Verdict.drop : Verdict.pass;
    },
    { pass: (bytes, start, end) => void passed.push(Buffer.from(bytes.subarray(start, end))) },
  );
  // One buffer is reused and spoiled after each read, as a socket's is.
  const chunk = Buffer.alloc(Math.max(...cuts));
  for (let at = 0, turn = 0; at < input.length; turn++) {
    const length = input.copy(chunk, 0, at, at + cuts[turn % cuts.length]);
    framer.push(chunk, length);
    chunk.fill(0xee, 0, length);
    at += length;
    if (turn % 3 === 0) framer.release();
  }
  while (framer.held) framer.release();
  return { passed: Buffer.concat(passed).toString('hex'), seen: seen.map((bytes) => bytes.toString('hex')) };
}

function expected(messages: Buffer[]) {
  const ofType = (types: string) => messages.filter((message) => types.includes(String.fromCharCode(message[0])));
  return {
    passed: Buffer.concat(ofType('phl')).toString('hex'),
    seen: ofType('hw').map((message) => message.toString('hex', 0, message[0] === 0x68 ? HEAD_SIZE : undefined)),
  };
}

describe('the framer', () => {
  it('gives the same result wherever its input is split', () => {
    const messages = [...'pdhwlpwl'].map((type, index) => frame(type, Buffer.alloc(index * 2, index)));
    const input = Buffer.concat(messages);
    for (let offset = 1; offset < input.length; offset++) {
      expect(feed(input, [offset, input.length])).toEqual(expected(messages));
    }
  });

  const cuts = fc.array(fc.oneof(fc.integer({ min: 1, max: 9 }), fc.integer({ min: 10, max: 40_000 })), {
    minLength: 1,
  });

  it('follows any sequence of verdicts', () => {
    const size = fc.oneof({ weight: 9, arbitrary: fc.nat(20) }, { weight: 1, arbitrary: fc.nat(2 * HEAD_SIZE) });
    const message = fc
      .tuple(fc.constantFrom(...'pdhwl'), size, fc.uint8Array({ minLength: 1 }))
      .map(([type, length, filler]) => frame(type, Buffer.alloc(length, filler)));
    const property = fc.property(fc.array(message), cuts, (messages, sizes) => {
      expect(feed(Buffer.concat(messages), sizes)).toEqual(expected(messages));
    });
    fc.assert(property, fuzzing(500));
  });

  it('gathers long messages among short ones', () => {
    const message = fc
      .tuple(
        fc.constantFrom(...'pdwwl'),
        fc.constantFrom(0, 9, 262_139, 262_140, 400_000),
        fc.uint8Array({ minLength: 7 }),
      )
      .map(([type, length, filler]) => frame(type, Buffer.alloc(length, filler)));
    const reads = fc.array(fc.integer({ min: 30_000, max: 262_144 }), { minLength: 1 });
    const property = fc.property(fc.array(message, { maxLength: 6 }), reads, (messages, sizes) => {
      expect(feed(Buffer.concat(messages), [3, ...sizes])).toEqual(expected(messages));
    });
    fc.assert(property, fuzzing(40));
  });

  it('meets random bytes with a protocol error at worst', () => {
    const bytes = fc.array(fc.oneof(fc.constant(0), fc.nat(12), fc.nat(255)), { size: 'medium' });
    const property = fc.property(bytes, cuts, (input, sizes) => {
      try {
        expect(feed(Buffer.from(input), sizes).passed.length).toBeLessThanOrEqual(input.length * 2);
      } catch (error) {
        expect(error).toEqual(new PgError('08P01', 'invalid message length'));
      }
    });
    fc.assert(property, fuzzing(2000));
  });
});
