#!/usr/bin/env node
import { messageOf } from '../wire/error.js';
import { createProgram } from './program.js';

// A reader such as `head` may go away, and a terminal may hang up. Neither should cut the clean-up short.
for (const stream of [process.stdout, process.stderr]) stream.on('error', () => {});

try {
  await createProgram().parseAsync();
} catch (error) {
  process.stderr.write(`pgmeta: ${messageOf(error).replace(/^pgmeta /, '')}\n`);
  process.exitCode = 1;
}
