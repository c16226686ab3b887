import type { Answers, Question } from '../protocol.js';
import { post, refusalOf } from './api.js';

type Kind = Question['kind'];
type Asked<K extends Kind> = Question & { readonly kind: K };

/** The connection is busy, aborted or gone, a lock is held, or the look-up gave way to something else. */
const FOR_NOW = /^(55006|25001|55P03|57014|25P02|08006|53200)$/;
/** A transaction that must not be disturbed. Asking touches the connection, so only the user sets off another try. */
const STRICT_TRANSACTION = '25001';
/** A page that is left open must not use the connection for ever, or keep it from timing out. */
const TRIES_UNATTENDED = 30;
const FIRST_DELAY_MS = 150;
const LONGEST_DELAY_MS = 2000;

/** Asks the user's connection, by way of the proxy. What the user waits for goes before what the page wants. */
export class Lookups {
  #awaited = 0;
  #last: Promise<unknown> = Promise.resolve();
  #running: AbortController | undefined;

  /** For what the user is waiting for. It is tried once. */
  async ask<K extends Kind>(question: Asked<K>, signal?: AbortSignal): Promise<Answers[K]> {
    this.#running?.abort();
    this.#awaited += 1;
    try {
      return await post('lookup', question, signal);
    } finally {
      this.#awaited -= 1;
    }
  }

  /** Tries until the connection is free. Undefined if the answer is no longer `wanted`, or cannot be had at all. */
  async whenFree<K extends Kind>(question: Asked<K>, wanted: () => boolean): Promise<Answers[K] | undefined> {
    for (let tries = 0; wanted(); tries++) {
      try {
        // One at a time, since a browser allows six connections to a host, and a change must never wait for one.
        const turn = this.#last.then(() => (this.#awaited === 0 && wanted() ? this.#try(question) : undefined));
        this.#last = turn.catch(() => {});
        const answer = await turn;
        if (answer !== undefined) return answer;
      } catch (error) {
        const { code } = refusalOf(error);
        if (code !== undefined && !FOR_NOW.test(code)) return undefined;
        if (code === STRICT_TRANSACTION || tries >= TRIES_UNATTENDED) await userAction();
      }
      await sleep(Math.min(FIRST_DELAY_MS * 2 ** tries, LONGEST_DELAY_MS));
    }
    return undefined;
  }

  #try<K extends Kind>(question: Asked<K>): Promise<Answers[K]> {
    this.#running = new AbortController();
    return post('lookup', question, this.#running.signal);
  }
}

export function sleep(milliseconds: number): Promise<void> {
  return new Promise((resolve) => setTimeout(resolve, milliseconds));
}

function userAction(): Promise<void> {
  const listening = new AbortController();
  return new Promise<void>((resolve) => {
    for (const type of ['focus', 'keydown', 'pointermove']) {
      window.addEventListener(type, () => resolve(), { signal: listening.signal });
    }
  }).finally(() => listening.abort());
}
