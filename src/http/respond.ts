import type { IncomingMessage, OutgoingHttpHeaders, ServerResponse } from 'node:http';

export const TEXT = 'text/plain; charset=utf-8';

/** On every reply. The page's address is its secret, so nothing may store it, frame it or pass it on. */
export const GUARD_HEADERS: Readonly<OutgoingHttpHeaders> = {
  'cache-control': 'no-store',
  'content-security-policy': [
    "default-src 'none'",
    "script-src 'self'",
    "style-src 'self'",
    "img-src 'self'",
    "connect-src 'self'",
    "base-uri 'none'",
    "form-action 'none'",
    "frame-ancestors 'none'",
  ].join('; '),
  'cross-origin-opener-policy': 'same-origin',
  'cross-origin-resource-policy': 'same-origin',
  'referrer-policy': 'no-referrer',
  'x-content-type-options': 'nosniff',
};

/** A refusal whose message is meant for whoever sent the request. */
export class HttpError extends Error {
  readonly status: number;
  readonly headers: Readonly<OutgoingHttpHeaders>;

  constructor(status: number, message: string, headers: OutgoingHttpHeaders = {}) {
    super(message);
    this.status = status;
    this.headers = headers;
  }
}

export function requireMethod(request: IncomingMessage, method: 'GET' | 'POST'): void {
  const allowed = method === 'GET' ? ['GET', 'HEAD'] : [method];
  if (!allowed.includes(request.method ?? '')) throw new HttpError(405, `use ${method}`, { allow: allowed.join(', ') });
}

export function send(
  response: ServerResponse,
  status: number,
  type: string,
  body: string | Buffer,
  headers: Readonly<OutgoingHttpHeaders> = {},
): void {
  const content = { 'content-type': type, 'content-length': Buffer.byteLength(body) };
  response.writeHead(status, { ...GUARD_HEADERS, ...content, ...headers }).end(body);
}

export function sendFailure(response: ServerResponse, error: unknown): void {
  if (response.headersSent) response.destroy();
  else if (error instanceof HttpError) send(response, error.status, TEXT, `${error.message}\n`, error.headers);
  else send(response, 500, TEXT, "internal error: see the proxy's log\n");
}
