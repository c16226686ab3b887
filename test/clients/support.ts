import { existsSync } from 'node:fs';
import { fileURLToPath } from 'node:url';
import { expect, type TestContext } from 'vitest';
import type { Address } from '../support/database.js';
import { need, run } from '../support/programs.js';

const here = (name: string) => fileURLToPath(new URL(name, import.meta.url));
const DEBIAN_PYTHON = '/usr/bin/python3';
const JDBC_JAR = '/usr/share/java/postgresql.jar';

/** Runs a script of this folder with a module's name and these arguments, and reads what it prints as JSON. */
export async function runPython({ skip }: TestContext, script: string, module: string, ...args: string[]) {
  if ((await run(DEBIAN_PYTHON, ['-c', `import ${module}`])).code !== 0) skip(`python3-${module} is not installed`);
  const { stdout, stderr } = await run(DEBIAN_PYTHON, [here(script), module, ...args]);
  expect(stderr).toBe('');
  return JSON.parse(stdout);
}

/** Runs a program of this folder with a JDBC URL, and gives the lines that it prints. */
export async function runJava(context: TestContext, program: string, address: Address, input: string) {
  if (!existsSync(JDBC_JAR)) context.skip('libpostgresql-jdbc-java is not installed');
  const url = `jdbc:postgresql://${address.host}:${address.port}/${address.database}?user=${address.user}`;
  const { stdout, stderr } = await run(need(context, 'java'), ['-cp', JDBC_JAR, here(program), url], { input });
  expect(stderr).toBe('');
  return stdout.trimEnd().split('\n');
}
