import type { Change, Question, Refusal } from '../protocol.js';

/** The page's own address, token and all, is the root of its API. */
export const BASE = location.pathname;

class RequestError extends Error {
  readonly refusal: Refusal;

  constructor(refusal: Refusal) {
    super(refusal.message);
    this.refusal = refusal;
  }
}

export function refusalOf(error: unknown): Refusal {
  return error instanceof RequestError ? error.refusal : { message: String(error) };
}

export async function post<Answer>(
  route: 'change' | 'lookup',
  body: Change | Question,
  signal?: AbortSignal,
): Promise<Answer> {
  const init = { method: 'POST', headers: { 'content-type': 'application/json' }, signal: signal ?? null };
  return (await request(`${BASE}/${route}`, { ...init, body: JSON.stringify(body) })).json();
}

export function sqlAddress(revision: number): string {
  return `${BASE}/sql?revision=${revision}`;
}

export async function fetchSql(revision: number): Promise<string> {
  return (await request(sqlAddress(revision))).text();
}

async function request(address: string, init?: RequestInit): Promise<Response> {
  const response = await fetch(address, init).catch(() => {
    // The request may have arrived, so the page must not claim that nothing happened.
    throw new RequestError({
      message: 'pgmeta did not answer.',
      hint: 'The page will catch up once it is in contact.',
    });
  });
  if (response.ok) return response;
  throw new RequestError(response.status === 409 ? await response.json() : { message: await response.text() });
}
