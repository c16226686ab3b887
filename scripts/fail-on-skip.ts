import type { Reporter, TestModule } from 'vitest/node';

/** A vitest reporter for CI, where the only excuse for a skipped test is that it needs a Docker engine. */
export default class FailOnSkip implements Reporter {
  onTestRunEnd(modules: readonly TestModule[]): void {
    for (const test of modules.flatMap((module) => [...module.children.allTests('skipped')])) {
      const result = test.result();
      const reason = (result.state === 'skipped' && result.note) || 'no reason given';
      if (reason.includes('Docker engine')) continue;
      console.error(`CI allows no skipped test: ${test.module.relativeModuleId} > ${test.fullName} (${reason})`);
      process.exitCode = 1;
    }
  }
}
