import type { Refusal } from '../protocol.js';
import { byId, element } from './dom.js';

type Tone = 'info' | 'success' | 'warning' | 'error';
type Part = Node | string | undefined;

export function message(tone: Tone, title: string, ...parts: readonly Part[]): HTMLElement {
  const paragraphs = parts.flatMap((part) => (part ? [element('p', '', part)] : []));
  return element('div', `message ${tone}`, element('strong', '', title), ...paragraphs);
}

/** Shows a message until the next one, or until the user's next change. */
export function say(tone: Tone, title: string, ...parts: readonly Part[]): void {
  byId('message').replaceChildren(message(tone, title, ...parts));
}

export function sayRefusal(title: string, { code, message, detail, hint }: Refusal, ...more: readonly Part[]): void {
  const sqlState = code ? [' ', element('span', 'code', code)] : [];
  say('error', title, element('span', '', message, ...sqlState), detail, hint, ...more);
}

export function clearMessage(): void {
  byId('message').replaceChildren();
}
