import { readFile } from 'node:fs/promises';
import type { IncomingMessage, ServerResponse } from 'node:http';
import { requireOwnSite, type Site } from './access.js';
import { readJson } from './body.js';
import { carryOut, parseChange } from './changes.js';
import type { Outcome } from './protocol.js';
import type { Publication } from './publication.js';
import { toRefusal } from './refusal.js';
import { HttpError, requireMethod, send, TEXT } from './respond.js';
import { streamEdit } from './stream.js';

/** The same folder whether this file runs from src/http or from dist/http. */
const BUNDLE = new URL('../../dist/http/page/', import.meta.url);
const ASSET_TYPES = new Map([
  ['page.js', 'text/javascript; charset=utf-8'],
  ['page.css', 'text/css; charset=utf-8'],
  ['icon.svg', 'image/svg+xml'],
]);

/** Open at the start, since a reverse proxy may pass on its path prefix or strip it. */
const ROUTE = /\/(?<area>edit|assets)\/(?<name>[^/]+)(?:\/(?<part>events|sql|change))?$/;

/** Answers a request for an edit's page or its API. */
export async function serveGrid(
  request: IncomingMessage,
  response: ServerResponse,
  site: Site,
  publications: ReadonlyMap<string, Publication>,
): Promise<void> {
  requireOwnSite(request, site);
  const [path = '', search] = (request.url ?? '').split('?');
  const query = new URLSearchParams(search);
  const { area, name = '', part } = ROUTE.exec(path)?.groups ?? {};
  requireMethod(request, part === 'change' ? 'POST' : 'GET');

  const assetType = area === 'assets' && ASSET_TYPES.get(name);
  if (assetType) return send(response, 200, assetType, await readFile(new URL(name, BUNDLE)));

  const publication = area === 'edit' && publications.get(name);
  if (!publication) {
    throw new HttpError(
      404,
      'There is no edit at this address. A link lasts only as long as its edit; META EDIT gives a new one.',
    );
  }
  switch (part) {
    case 'events':
      return streamEdit(publication, revisionIn(query, 'since') ?? -1, response);
    case 'sql':
      return send(response, 200, TEXT, stagedSql(publication, revisionIn(query, 'revision')));
    case 'change':
      return answerChange(publication, await readJson(request), response);
    default:
      return send(response, 200, 'text/html; charset=utf-8', await readFile(new URL('index.html', BUNDLE)));
  }
}

function revisionIn(query: URLSearchParams, name: string): number | undefined {
  const text = query.get(name);
  if (text === null) return undefined;
  if (!/^\d+$/.test(text)) throw new HttpError(400, `"${name}" must be a whole number.`);
  return Number(text);
}

function stagedSql({ edit }: Publication, revision: number = edit.revision): string {
  if (revision !== edit.revision) throw new HttpError(412, 'The edit has changed since the page showed it. Try again.');
  return edit
    .statements()
    .map(({ sql }) => `${sql}\n`)
    .join('');
}

async function answerChange(publication: Publication, body: unknown, response: ServerResponse): Promise<void> {
  const { edit } = publication;
  try {
    const done = await carryOut(parseChange(body, edit.columns.length), publication);
    const outcome: Outcome = { ...done, revision: edit.revision };
    send(response, 200, 'application/json', JSON.stringify(outcome));
  } catch (error) {
    send(response, 409, 'application/json', JSON.stringify(toRefusal(error)));
  }
}
