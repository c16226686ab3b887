import { once } from 'node:events';
import { setTimeout as sleep } from 'node:timers/promises';
import { MessageChannel, type MessagePort, receiveMessageOnPort, Worker } from 'node:worker_threads';
import { PgError } from '../wire/error.js';
import { type Node, tooComplex } from './parser.js';
import type { ParseFailure, ParseRequest } from './parser-thread.js';
import type { Sql } from './text.js';
import { joinTrees, type TreePart } from './tree-parts.js';
import { type Pacer, paced } from './work.js';

const PROGRAM = new URL('../../dist/sql/parser-thread.js', import.meta.url);
/** Each has a heap and a WebAssembly memory of its own, which no budget sees. */
const MAX_THREADS = 2;
const CANCEL_CHECK_MS = 20;
/** Starting a thread costs more than most texts do, and in a script of long statements the next one follows at once. */
const SPARE_MS = 2000;
/** A longer text leaves too much memory in its thread. */
const MAX_LENGTH_FOR_SPARE = 512 * 1024;

let threads = 0;
let spare: { readonly thread: Worker; readonly timer: NodeJS.Timeout } | undefined;

/** Parses on a thread that is ended soon after, since that is the only way to give WebAssembly's memory back. */
export async function parseOnThread(pacer: Pacer, source: Sql): Promise<Node[]> {
  while (!spare && threads >= MAX_THREADS) await sleep(CANCEL_CHECK_MS).then(() => pacer.breathe());
  const { port1: parts, port2: port } = new MessageChannel();
  try {
    const failure = await ask(takeSpare() ?? startThread(), pacer, { text: source.text, port });
    if (!failure) return (await paced(pacer, joinTrees(received(parts)))) as Node[];
    const { code, message, details } = failure;
    const position = details.position === undefined ? undefined : source.origin(details.position);
    throw new PgError(code, message, { ...details, position });
  } finally {
    parts.close();
  }
}

function startThread(): Worker {
  // The process's own flags, such as --input-type or a loader, are not meant for this program.
  const thread = new Worker(PROGRAM, { execArgv: [] });
  threads++;
  return thread
    .on('error', () => {})
    .once('exit', () => {
      threads--;
      if (spare?.thread === thread) takeSpare();
    });
}

function takeSpare(): Worker | undefined {
  const thread = spare?.thread;
  clearTimeout(spare?.timer);
  spare = undefined;
  return thread;
}

async function ask(thread: Worker, pacer: Pacer, request: ParseRequest): Promise<ParseFailure> {
  let answer: ParseFailure[] | undefined;
  try {
    const answered = once(thread, 'message');
    thread.postMessage(request, [request.port]);
    while (!answer) {
      answer = await Promise.race([answered, sleep(CANCEL_CHECK_MS, undefined)]);
      await pacer.breathe();
    }
    return answer[0] ?? null;
  } catch (error) {
    const outOfMemory = error instanceof Error && 'code' in error && error.code === 'ERR_WORKER_OUT_OF_MEMORY';
    throw outOfMemory ? tooComplex('The SQL parser ran out of memory.') : error;
  } finally {
    if (answer?.[0] === null && !spare && request.text.length <= MAX_LENGTH_FOR_SPARE) keepAsSpare(thread);
    else void thread.terminate();
  }
}

function keepAsSpare(thread: Worker): void {
  thread.unref();
  spare = { thread, timer: setTimeout(() => void takeSpare()?.terminate(), SPARE_MS).unref() };
}

/** A message is decoded only when it is taken. */
function* received(port: MessagePort): Generator<TreePart> {
  for (let next = receiveMessageOnPort(port); next; next = receiveMessageOnPort(port)) yield next.message;
}
