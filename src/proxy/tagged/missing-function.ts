import { missingFunctions } from '../../functions/index.js';
import { SqlState } from '../../wire/error.js';
import { readReport } from '../../wire/reports.js';
import type { Settings } from '../settings.js';

/** Tells the log, once, that an application may want `functions: always`. */
export class MissingFunctionLog {
  private readonly settings: Settings;
  private done: boolean;

  constructor(settings: Settings) {
    this.settings = settings;
    this.done = settings.functions === 'always' || !settings.logger;
  }

  /** Takes the server's error for a statement with no tag. */
  note(errorResponse: Buffer, serverVersion: number): void {
    if (this.done || !errorResponse.includes(`\0C${SqlState.undefinedFunction}\0`)) return;
    // In every language, the message spells the call as name(types).
    const [, name = ''] =
      /(?:^|[^\w.]|\bpg_catalog\.)(\w+)\(/.exec(
        readReport(errorResponse).get('M')?.toString('latin1', 0, 1024) ?? '',
      ) ?? [];
    if (!missingFunctions(serverVersion).includes(name)) return;
    this.done = true;
    const { logger, tag } = this.settings;
    logger?.warn(
      { function: name },
      `PostgreSQL ${serverVersion} has no ${name}(), but pgmeta does. Tag the statement with /* ${tag.toLowerCase()} */, or use --functions always.`,
    );
  }
}
