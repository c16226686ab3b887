import { expect, it, vi } from 'vitest';
import * as native from '../../src/proxy/net/native.js';
import { useDatabase } from '../support/database.js';
import { copyData, copyDone, PBE, play, Q, S } from '../support/wire.js';

// As on a Node whose sockets do not look as expected inside.
vi.mock('../../src/proxy/net/native.js', () => ({ descriptorOf: vi.fn(), withOnRead: vi.fn(), tryWrite: vi.fn() }));

const database = useDatabase(18);

it("works with nothing but Node's public API", async () => {
  const script = [
    Q('CREATE TEMP TABLE t (line text); COPY t FROM STDIN'),
    ...Array.from({ length: 2000 }, (_, line) => copyData(`${String(line).repeat(1000)}\n`)),
    ...[copyDone, Q('TABLE t'), PBE("/* meta */ SELECT format('%s', 1)"), S],
  ];
  expect(await play(database.proxied, script)).toEqual(await play(database.direct, script));
  expect(native.withOnRead).toHaveBeenCalled();
  expect(native.tryWrite).not.toHaveBeenCalled();
});
