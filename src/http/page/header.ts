import type { Outline } from '../protocol.js';
import { byId } from './dom.js';
import type { Contact } from './stream.js';

const STILL_SHOWN = 'Any SQL still listed was not applied, and can be copied.';

const NOTICES: Readonly<Record<Contact, string>> = {
  live: '',
  lost: 'Lost contact with pgmeta. If it was stopped, this edit has ended. Trying again…',
  discarded: `This edit has ended: it was discarded. ${STILL_SHOWN}`,
  replaced: `This edit has ended: a new META EDIT replaced it, with a link of its own. ${STILL_SHOWN}`,
  disconnected: `This edit has ended: its database connection was closed, which rolls back what was not committed. ${STILL_SHOWN}`,
  expired: `This edit has ended: it was not used for as long as --keep-edits allows. ${STILL_SHOWN}`,
  gone: 'This edit has ended, or its database connection was closed. This page shows it as it was last seen.',
};

export function hasEnded(contact: Contact): boolean {
  return contact !== 'live' && contact !== 'lost';
}

export function showOutline({ tables, query }: Outline): void {
  const title = tables.join(', ');
  document.title = `${title} · pgmeta`;
  byId('tables').textContent = title;
  byId('query').textContent = query;
  byId('query').title = query;
}

export function showContact(contact: Contact, notice: string = NOTICES[contact]): void {
  if (document.body.dataset.contact === contact && byId('ended').textContent === notice) return;
  document.body.dataset.contact = contact;
  byId('contact').textContent = hasEnded(contact) ? 'Ended' : contact === 'live' ? 'Live' : 'No contact';
  byId('ended').textContent = notice;
  byId('ended').hidden = contact === 'live';
}
