import { once } from 'node:events';
import { setTimeout } from 'node:timers/promises';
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

let threads = 0;

/** Parses on a thread that is then ended, since that is the only way to give WebAssembly's memory back. */
export async function parseOnThread(pacer: Pacer, source: Sql): Promise<Node[]> {
  while (threads >= MAX_THREADS) await setTimeout(CANCEL_CHECK_MS).then(() => pacer.breathe());
  const { port1: parts, port2: port } = new MessageChannel();
  try {
    const failure = await runThread(pacer, { text: source.text, port });
    if (!failure) return (await paced(pacer, joinTrees(received(parts)))) as Node[];
    const { code, message, details } = failure;
    const position = details.position === undefined ? undefined : source.origin(details.position);
    throw new PgError(code, message, { ...details, position });
  } finally {
    parts.close();
  }
}

async function runThread(pacer: Pacer, request: ParseRequest): Promise<ParseFailure> {
  // The process's own flags, such as --input-type or a loader, are not meant for this program.
  const thread = new Worker(PROGRAM, { workerData: request, transferList: [request.port], execArgv: [] });
  threads++;
  thread.on('error', () => {}).once('exit', () => threads--);
  try {
    const answered = once(thread, 'message');
    for (;;) {
      const answer = await Promise.race([answered, setTimeout(CANCEL_CHECK_MS)]);
      if (answer) return answer[0];
      await pacer.breathe();
    }
  } catch (error) {
    const outOfMemory = error instanceof Error && 'code' in error && error.code === 'ERR_WORKER_OUT_OF_MEMORY';
    throw outOfMemory ? tooComplex('The SQL parser ran out of memory.') : error;
  } finally {
    void thread.terminate();
  }
}

/** A message is decoded only when it is taken. */
function* received(port: MessagePort): Generator<TreePart> {
  for (let next = receiveMessageOnPort(port); next; next = receiveMessageOnPort(port)) yield next.message;
}
