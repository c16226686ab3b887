import { type ExecFileOptions, execFile } from 'node:child_process';
import { existsSync } from 'node:fs';
import { delimiter, join } from 'node:path';
import type { TestContext } from 'vitest';

export function findProgram(name: string) {
  const directories = [...(process.env.PATH ?? '').split(delimiter), '/usr/sbin'];
  return directories.map((directory) => join(directory, name)).find((path) => existsSync(path));
}

/** The path of a program that the test needs. Skips the test, with the reason, where it is missing. */
export function need({ skip }: Pick<TestContext, 'skip'>, name: string): string {
  return findProgram(name) ?? skip(`${name} is not installed`);
}

/** Runs a program to its end, for a minute at most. A failure is a result, not an exception. */
export function run(program: string, args: string[], { input, ...options }: ExecFileOptions & { input?: string } = {}) {
  return new Promise<{ code: number | null; stdout: string; stderr: string }>((resolve) => {
    const child = execFile(program, args, { timeout: 60_000, maxBuffer: 1 << 28, ...options }, (_, stdout, stderr) =>
      resolve({ code: child.exitCode, stdout: String(stdout), stderr: String(stderr) }),
    );
    child.stdin?.on('error', () => {}).end(input);
  });
}
