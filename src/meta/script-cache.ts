import { LRUCache } from 'lru-cache';
import type { Workspace } from '../sql/paced.js';
import { loadParser } from '../sql/parser.js';
import type { Analyser, Dialect, Script } from './analyser.js';

/** Bytes of text. Plans are some fifty times larger than their text. */
const CACHE_SIZE = 256 * 1024;
const LARGEST_CACHED = 8 * 1024;
const MAX_SEEN_ONCE = 512;

/** Remembers the plans of recent query strings. One serves all connections of a proxy. */
export class ScriptCache {
  private readonly analyser: Analyser;
  /** Most texts with values in them never come again, so a plan is kept only the second time. */
  private seenOnce = new Set<string>();
  private readonly scripts = new LRUCache<string, Script>({
    maxSize: CACHE_SIZE,
    sizeCalculation: (_script: Script, key: string): number => key.length + 64,
  });

  constructor(analyser: Analyser) {
    this.analyser = analyser;
  }

  async read(bytes: Buffer, dialect: Dialect, workspace: Workspace): Promise<Script> {
    const reading = `${workspace.serverVersion} ${dialect.encoding.name} ${dialect.standardStrings}`;
    const key = bytes.length > LARGEST_CACHED ? '' : `${reading} ${bytes.toString('latin1')}`;
    const known = this.scripts.get(key);
    if (known) return known;
    await loadParser();
    const script = await this.analyser.analyse(bytes, dialect, workspace);
    if (key && !script.gaveUp) this.offer(key, script);
    return script;
  }

  private offer(key: string, script: Script): void {
    if (this.seenOnce.size >= MAX_SEEN_ONCE) this.seenOnce = new Set();
    if (this.seenOnce.delete(key)) this.scripts.set(key, script);
    else this.seenOnce.add(key);
  }
}
