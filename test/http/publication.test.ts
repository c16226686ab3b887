import { setImmediate } from 'node:timers/promises';
import { expect, it } from 'vitest';
import { carryOut } from '../../src/http/changes.js';
import { Publication } from '../../src/http/publication.js';

// A real server cannot be made to hold its answer until a request has arrived, so the edit is a stand-in.
it("holds a page's change back while the proxy asks whether an apply was committed", async () => {
  const events: string[] = [];
  const edit = {
    subscribe() {},
    row: (number) => ({ number }),
    settle: () => setImmediate().then(() => events.push('answered')),
    stageDeletes: () => events.push('staged'),
  };
  const slot = { edit, watch() {}, whenIdle: (work) => work() };
  const publication = new Publication(slot as never, { open() {} } as never, () => {});
  await Promise.all([publication.settle(), carryOut({ kind: 'delete', rows: [1] }, publication, publication.pacer())]);
  expect(events).toEqual(['answered', 'staged']);
});
