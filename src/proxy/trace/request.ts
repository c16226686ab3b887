import type { BoundValues, Excerpt } from '../../trace/statement.js';
import type { Trace } from '../../trace/trace.js';
import { FromClient, Target } from '../../wire/codes.js';
import type { HeadReader } from './head-reader.js';

/** A message of the client's that waits for its replies. Names are looked up only then, as the server does. */
export interface Request {
  readonly type: number;
  readonly sequence: number;
  readonly sent: number;
  /** Undefined for a message that is followed only for the name that it prepares. */
  readonly trace: Trace | undefined;
  statement: string | undefined;
  portal: string | undefined;
  text: Excerpt | undefined;
  types: readonly number[];
  values: Omit<BoundValues, 'types'> | undefined;
}

export function isStatement({ type }: Request): boolean {
  return type !== FromClient.sync && type !== FromClient.close && type !== FromClient.functionCall;
}

const NO_TYPES: readonly number[] = [];

export function readRequest(type: number, head: HeadReader, trace: Trace | undefined): Request {
  const request: Request = {
    type,
    trace,
    sequence: trace?.nextSequence() ?? 0,
    sent: performance.now(),
    statement: undefined,
    portal: undefined,
    text: undefined,
    types: NO_TYPES,
    values: undefined,
  };
  switch (type) {
    case FromClient.query:
      request.text = head.text();
      break;
    case FromClient.parse:
      request.statement = head.name();
      request.text = head.text();
      request.types = head.numbers(4);
      break;
    case FromClient.bind:
      request.portal = head.name();
      request.statement = head.name();
      request.values = head.values();
      break;
    case FromClient.execute:
      request.portal = head.name();
      break;
    case FromClient.describe:
    case FromClient.close:
      if (head.byte() === Target.statement) request.statement = head.name();
      else request.portal = head.name();
      break;
  }
  return request;
}
