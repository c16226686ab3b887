import { readFile } from 'node:fs/promises';
import type { IncomingMessage, ServerResponse } from 'node:http';
import type { Budget } from '../sql/budget.js';
import { paced } from '../sql/work.js';
import { requireOwnSite, type Site } from './access.js';
import { answer } from './answers.js';
import { readJson } from './body.js';
import { carryOut } from './changes.js';
import { sendCsv, sendSql } from './downloads.js';
import type { Outcome } from './protocol.js';
import type { Publication } from './publication.js';
import { toRefusal } from './refusal.js';
import { Reply } from './reply.js';
import { parseChange, parseQuestion } from './requests.js';
import { HttpError, requireMethod, send } from './respond.js';
import { streamEdit } from './stream.js';

/** The same folder whether this file runs from src/http or from dist/http. */
const BUNDLE = new URL('../../dist/http/page/', import.meta.url);
const HTML = 'text/html; charset=utf-8';
const ASSET_TYPES = new Map([
  ['page.js', 'text/javascript; charset=utf-8'],
  ['page.css', 'text/css; charset=utf-8'],
  ['icon.svg', 'image/svg+xml'],
]);

/** Open at the start, since a reverse proxy may pass on its path prefix or strip it. */
const ROUTE = /\/(?<area>edit|assets)\/(?<name>[^/]+)(?:\/(?<part>events|sql|csv|change|lookup))?$/;

export interface Grids {
  readonly site: Site;
  readonly budget: Budget;
  /** By token. */
  readonly publications: ReadonlyMap<string, Publication>;
}

/** Answers a request for the root page, an edit's page or its API. */
export async function serveGrid(request: IncomingMessage, response: ServerResponse, grids: Grids): Promise<void> {
  const { site, budget, publications } = grids;
  requireOwnSite(request, site);
  const [path = '', search] = (request.url ?? '').split('?');
  const { area, name = '', part } = ROUTE.exec(path)?.groups ?? {};
  requireMethod(request, part === 'change' || part === 'lookup' ? 'POST' : 'GET');

  const file = async (type: string, fileName: string): Promise<void> =>
    send(response, 200, type, await readFile(new URL(fileName, BUNDLE)));
  if (path === '/' || path === site.publicUrl?.pathname.replace(/\/*$/, '/')) return file(HTML, 'root.html');
  const assetType = area === 'assets' && ASSET_TYPES.get(name);
  if (assetType) return file(assetType, name);

  const publication = area === 'edit' && publications.get(name);
  if (!publication) {
    throw new HttpError(
      404,
      'There is no edit at this address. A link lasts only as long as its edit; META EDIT gives a new one.',
    );
  }
  // A page looks things up and connects again by itself, which must not keep a forgotten edit alive.
  if (part !== 'lookup' && part !== 'events') publication.slot.touch();
  if (part === undefined) return file(HTML, 'index.html');

  const reply = new Reply(response, budget);
  try {
    const result = await serveApi(part, request, new URLSearchParams(search), publication, reply);
    if (result !== undefined) send(response, 200, 'application/json', JSON.stringify(result));
  } catch (error) {
    const refusal = toRefusal(error);
    if (response.headersSent) response.destroy();
    else send(response, 409, 'application/json', JSON.stringify(refusal));
  } finally {
    reply.memory.close();
  }
}

/** Returns what is to be sent as JSON, unless it has replied itself. */
async function serveApi(
  part: string,
  request: IncomingMessage,
  query: URLSearchParams,
  publication: Publication,
  reply: Reply,
): Promise<unknown> {
  const { edit } = publication;
  if (part === 'events') {
    return streamEdit(publication, { since: revisionIn(query, 'since') ?? -1, patches: query.has('patches') }, reply);
  }
  if (part === 'sql') return sendSql(publication, revisionIn(query, 'revision'), reply);
  if (part === 'csv') return sendCsv(publication, reply);

  const body = await readJson(request, reply.memory, reply);
  const { limits } = reply.memory.budget;
  if (part === 'lookup')
    return answer(await paced(reply, parseQuestion(body, edit.columns.length, limits)), publication, reply);
  const change = await paced(reply, parseChange(body, edit.columns.length, limits));
  return { ...(await carryOut(change, publication, reply)), revision: edit.revision } satisfies Outcome;
}

function revisionIn(query: URLSearchParams, name: string): number | undefined {
  const text = query.get(name);
  if (text === null) return undefined;
  if (!/^\d+$/.test(text)) throw new HttpError(400, `"${name}" must be a whole number.`);
  return Number(text);
}
