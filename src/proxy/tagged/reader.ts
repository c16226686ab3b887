import { Analyser } from '../../meta/analyser.js';
import { ScriptCache } from '../../meta/script-cache.js';
import type { Services } from '../services.js';
import { MissingFunctionLog } from './missing-function.js';
import type { Session } from './session.js';

/** What reads tagged text for all the connections of one proxy. */
export type Reader = Pick<Session, 'analyser' | 'scripts' | 'missingFunctions'>;

export function createReader({ settings }: Services): Reader {
  const analyser = new Analyser(settings);
  return {
    analyser,
    scripts: new ScriptCache(analyser),
    missingFunctions: new MissingFunctionLog(settings),
  };
}
