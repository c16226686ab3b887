import fc from 'fast-check';
import pg from 'pg';
import { describe, expect, it, vi } from 'vitest';
import { type Address, useDatabase } from '../support/database.js';
import { fuzzing } from '../support/fuzzing.js';
import { frame, gssRequest, int16, int32, Q, show, startup, WireClient, X } from '../support/wire.js';

const logger = { error: vi.fn(), warn() {}, info() {}, debug() {}, isLevelEnabled: () => false };
const database = useDatabase(18, { proxy: { logger } });

/** The errors that answer these bytes, and whether the login got through, once the sender has finished. */
async function outcomeOf(address: Address, bytes: Buffer) {
  using client = await WireClient.open(address);
  client.socket.end(bytes);
  const replies = await client.until();
  return replies.filter(({ type }) => 'EZ'.includes(type)).map((reply) => show(reply).slice(0, 13));
}

describe('the first packet', () => {
  it.each([
    ['Terminate', X],
    ['a query', Q('SELECT 1')],
    ['an HTTP request', Buffer.from('GET / HTTP/1.1\r\n\r\n')],
    ['an absurd length', int32(0x7fffffff)],
    ['a negative length', int32(-1)],
    ['too short', int32(7)],
  ])('gets no reply if it is %s, as from the server', async (_, packet) => {
    for (const address of [database.direct, database.proxied]) {
      using client = await WireClient.open(address);
      client.send(packet);
      expect(await client.take(1)).toBeUndefined();
    }
  });

  it('is refused if it asks for protocol 2', async () => {
    expect(await outcomeOf(database.proxied, frame('', int32(2 << 16)))).toEqual(['E FATAL 0A000']);
  });

  it('lets node-postgres end a client that is still connecting', async () => {
    const client = new pg.Client(database.proxied);
    const failed = vi.fn();
    client.on('error', failed).connect(() => {});
    await client.end();
    expect(failed).not.toHaveBeenCalled();
  });

  const word = fc.oneof(
    fc.constantFrom('', 'user', 'database', 'options', 'replication', 'client_encoding', '_pq_.x', '__proto__'),
    fc.constantFrom('postgres', 'on', 'database', 'SJIS', 'LATIN1', '-c work_mem=x', 'x'.repeat(5000)),
    fc.string({ unit: 'binary', maxLength: 8 }),
  );

  it("gets the server's own verdict, whatever its parameters", async () => {
    const property = fc.asyncProperty(fc.nat(3), fc.array(word, { maxLength: 5 }), async (minor, words) => {
      const text = ['user', 'postgres', 'database', database.direct.database, ...words, '', ''].join('\0');
      const packet = Buffer.concat([frame('', int16(3), int16(minor), Buffer.from(text)), X]);
      expect(await outcomeOf(database.proxied, packet)).toEqual(await outcomeOf(database.direct, packet));
    });
    await fc.assert(property, fuzzing(40));
  });

  it('ends in an answer or a closed socket however it is damaged, and harms nobody else', async () => {
    const bystander = await database.connect();
    const damage = fc.array(fc.tuple(fc.nat(80), fc.nat(255)), { maxLength: 3 });
    const property = fc.asyncProperty(fc.boolean(), damage, fc.nat(160), async (negotiates, changes, length) => {
      const bytes = Buffer.concat([...(negotiates ? [gssRequest] : []), startup(database.proxied)]);
      for (const [at, byte] of changes) bytes[at % bytes.length] = byte;
      const outcome = await outcomeOf(database.proxied, bytes.subarray(0, length));
      expect(outcome.join()).not.toContain('XX000');
    });
    await fc.assert(property, fuzzing(150));
    expect(logger.error).not.toHaveBeenCalled();
    expect(await bystander.value('SELECT 1')).toBe('1');
    const open = async () =>
      (await (await fetch(`${database.proxy.httpUrl}/metrics`)).text()).match(/_open (\d+)/)?.[1];
    await expect.poll(open).toBe('1');
  });
});
