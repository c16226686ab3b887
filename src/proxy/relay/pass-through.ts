import { Verdict } from '../../wire/framer.js';
import type { Interceptor, Relay } from './relay.js';

/** For a connection on which nothing is a tag. */
export function passThrough(relay: Relay): Interceptor {
  const ignore = (): void => {};
  return {
    fromClient(type: number): Verdict {
      relay.replies.sent(type);
      return Verdict.pass;
    },
    betweenStatements: true,
    skipping: false,
    completed: ignore,
    refused: ignore,
    ready: ignore,
    cancel: ignore,
    end: ignore,
  };
}
