import type { GridRow, Outline, RowPatch, StreamEvents } from '../protocol.js';
import { BASE } from './api.js';

const RETRY_MS = 1000;
const RETRY_REFUSED_MS = 5000;

export interface Update {
  readonly outline: Outline;
  readonly rows: readonly GridRow[];
  readonly patches: readonly RowPatch[];
  readonly summary: StreamEvents['summary'];
}

/** `gone` is an edit that ended while the page was not listening. */
export type Contact = 'live' | 'lost' | 'gone' | StreamEvents['end'];

/** Follows the edit until it ends, through any breaks in contact. */
export function followEdit(
  onUpdate: (update: Update) => void,
  onContact: (contact: Contact, reason?: string) => void,
): void {
  let source: EventSource | undefined;
  let revision: number | undefined;
  let ended = false;

  function listen<Name extends keyof StreamEvents>(name: Name, handle: (data: StreamEvents[Name]) => void): void {
    source?.addEventListener(name, (event) => handle(JSON.parse(event.data)));
  }

  function connect(): void {
    if (source || ended || document.hidden) return;
    source = new EventSource(`${BASE}/events?patches${revision === undefined ? '' : `&since=${revision}`}`);
    let outline: Outline;
    const batches: (readonly GridRow[])[] = [];
    const patches: (readonly RowPatch[])[] = [];
    listen('outline', (received) => {
      outline = received;
    });
    listen('rows', (rows) => batches.push(rows));
    listen('patches', (batch) => patches.push(batch));
    listen('refusal', ({ message, hint }) => {
      disconnect();
      onContact('lost', `This page cannot follow the edit just now: ${message}. ${hint ?? ''}`);
      setTimeout(connect, RETRY_REFUSED_MS);
    });
    listen('summary', (summary) => {
      revision = summary.revision;
      onUpdate({ outline, rows: batches.splice(0).flat(), patches: patches.splice(0).flat(), summary });
      onContact('live');
    });
    listen('end', end);
    source.addEventListener('error', recover);
  }

  function disconnect(): void {
    source?.close();
    source = undefined;
  }

  function end(reason: Contact): void {
    ended = true;
    disconnect();
    onContact(reason);
  }

  /** An EventSource does not say why it failed, so a plain request has to. */
  async function recover(): Promise<void> {
    disconnect();
    onContact('lost');
    const response = await fetch(BASE, { method: 'HEAD' }).catch(() => undefined);
    if (ended) return;
    if (response?.status === 404) return end('gone');
    setTimeout(connect, RETRY_MS);
  }

  // A browser allows six connections to a host, and tabs in the background must not use them up.
  document.addEventListener('visibilitychange', () => (document.hidden ? disconnect() : connect()));
  connect();
}
