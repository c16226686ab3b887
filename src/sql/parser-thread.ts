/** The program of the thread that parses long texts. See `parse-on-thread.ts`. */
import { type MessagePort, parentPort } from 'node:worker_threads';
import { messageOf, PgError } from '../wire/error.js';
import { loadParser, parseAnyLength, tooComplex } from './parser.js';
import { Sql } from './text.js';
import { cutTrees } from './tree-parts.js';

export interface ParseRequest {
  readonly text: string;
  /** Takes the parts of the tree. */
  readonly port: MessagePort;
}

/** Null once all parts are sent. A position is an index into the request's text. */
export type ParseFailure = Pick<PgError, 'code' | 'message' | 'details'> | null;

/** A syntax error quotes its token, which may be most of the text. */
const MAX_MESSAGE = 1000;

async function serve({ text, port }: ParseRequest): Promise<ParseFailure> {
  try {
    await loadParser();
    cutTrees(parseAnyLength(Sql.fromUser(text)), (part) => port.postMessage(part));
    return null;
  } catch (error) {
    const { code, message, details } = error instanceof PgError ? error : tooComplex(messageOf(error));
    return { code, message: message.slice(0, MAX_MESSAGE), details };
  }
}

parentPort?.on('message', async (request: ParseRequest) => parentPort?.postMessage(await serve(request)));
