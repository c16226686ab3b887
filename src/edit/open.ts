import type { Backend } from '../sql/backend.js';
import { limitExceeded } from '../sql/budget.js';
import { SqlState } from '../wire/error.js';
import { Draft } from './draft/draft.js';
import { Snapshot } from './draft/snapshot.js';
import type { Plan } from './plan/plan.js';
import { notEditable } from './plan/refusals.js';
import { readResult } from './records/read.js';

/** Runs a planned query, and makes a draft of its rows. */
export async function openDraft(backend: Backend, plan: Plan): Promise<Draft> {
  const { limits } = backend;
  expectWritable(plan);
  const { held } = backend.memory;
  const rows = await readResult(backend, plan, {
    sql: plan.query,
    parameters: plan.parameters,
    maxRows: limits.maxEditRows + 1,
  });
  if (rows.length > limits.maxEditRows) throw limitExceeded(limits, 'maxEditRows', 'the edit', 'Add WHERE or LIMIT.');
  return new Draft(plan, new Snapshot(plan.sources, rows, backend.memory.held - held), backend.memory);
}

/** A missing privilege does not count: the rows can still be seen, and each attempt to change one says what is missing. */
function expectWritable({ columns, refusals }: Plan): void {
  const all = [...columns.map((column) => column.refusals.update), refusals.insert, refusals.delete];
  if (all.some((refusal) => !refusal || refusal.code === SqlState.insufficientPrivilege)) return;
  const reason = columns.find(({ origin }) => origin)?.refusals.update?.reason ?? all[0]?.reason;
  throw notEditable(`no column can be written: ${reason}`);
}
