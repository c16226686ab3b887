import { readFileSync } from 'node:fs';
import { dirname, join } from 'node:path';
import { afterEach, describe, expect, it, vi } from 'vitest';
import { readConfigFile } from '../../src/cli/config-file.js';
import { flagOf, readSetting, SETTING_KEYS, SETTINGS } from '../../src/cli/settings.js';
import { gatherSettings, misspeltVariables } from '../../src/cli/sources.js';
import { DEFAULTS } from '../../src/proxy/options.js';
import { pgmeta, ROOT, scratchFile } from './support.js';

afterEach(() => vi.unstubAllEnvs());

describe('settings', () => {
  it('takes a flag over a variable, and a variable over the file', async () => {
    vi.stubEnv('PGMETA_CONFIG', scratchFile('c.jsonc', '{ "tag": "file", "maxEditRows": 1, "maxConnections": 1 }'));
    vi.stubEnv('PGMETA_TAG', 'variable');
    vi.stubEnv('PGMETA_MAX_EDIT_ROWS', '2');
    vi.stubEnv('PGMETA_MAX_CONNECTIONS', '');
    const settings = await gatherSettings({ tag: 'flag', http: false });
    expect(settings).toEqual({ tag: 'flag', maxEditRows: 2, maxConnections: 1, http: false });
  });

  it.for([
    ['maxBytes', '512kB', 524_288],
    ['maxBytes', '1.5 MB', 1_572_864],
    ['loginTimeout', '2min', 120],
    ['keepEdits', '1.5h', 5400],
    ['keepEdits', '1d', 86_400],
    ['shutdownGrace', '0', 0],
    ['shutdownGrace', '0.5s', 0.5],
    ['logLevel', 'DEBUG', 'debug'],
    ['http', 'false', false],
  ] as const)('reads %s %s', ([key, text, value]) => {
    expect(readSetting(key, text, 'it')).toEqual({ [key]: value });
  });

  it.for([
    ['maxEditRows', '100.000'],
    ['maxEditRows', '100,000'],
    ['maxEditRows', '0'],
    ['maxBytes', '1TiB'],
    ['loginTimeout', '0'],
    ['shutdownGrace', '-1'],
    ['listen', 'localhost:70000'],
    ['tag', 'two words'],
  ] as const)('refuses %s %s', ([key, text]) => {
    expect(() => readSetting(key, text, 'it')).toThrow(`it must be ${SETTINGS[key].kind.expected}, not "${text}"`);
  });

  it('points out a misspelt variable, but not those that Kubernetes sets', () => {
    vi.stubEnv('PGMETA_UPSTREM', 'db');
    vi.stubEnv('PGMETA_PORT', 'tcp://pgmeta:6543');
    vi.stubEnv('PGMETA_SERVICE_HOST', 'pgmeta');
    expect(misspeltVariables()).toEqual(['PGMETA_UPSTREM is not a setting; did you mean PGMETA_UPSTREAM?']);
  });

  it('has every setting in --help, the example and the manual', async () => {
    const { stdout: help } = await pgmeta(['--help']);
    const example = readFileSync(join(ROOT, 'config/pgmeta.jsonc'), 'utf8');
    const manual = readFileSync(join(ROOT, 'docs/configuration.md'), 'utf8');
    for (const key of SETTING_KEYS) {
      expect(help).toContain(`${flagOf(key)} ${key === 'trace' ? '[' : '<'}`);
      expect(example).toContain(`"${key}":`);
      expect(manual).toContain(`| \`${flagOf(key)}\` |`);
    }
  });
});

describe('the config file', () => {
  it('has an example that shows the defaults', async () => {
    expect(await readConfigFile(join(ROOT, 'config/pgmeta.jsonc'))).toMatchObject(DEFAULTS);
  });

  it('finds a relative path beside itself', async () => {
    const path = scratchFile('c.jsonc', '{ "tlsCert": "tls/server.crt" }');
    expect(await readConfigFile(path)).toEqual({ tlsCert: join(dirname(path), 'tls/server.crt') });
  });

  it('takes init as a list or one path, as the variable and the flag do', async () => {
    const path = scratchFile('c.jsonc', '{ "init": ["a:b.sql", "/c.sql"] }');
    expect(await gatherSettings({ config: path })).toEqual({ init: [join(dirname(path), 'a:b.sql'), '/c.sql'] });
    expect(await readConfigFile(scratchFile('c.jsonc', '{ "init": "/a.sql" }'))).toEqual({ init: ['/a.sql'] });
    vi.stubEnv('PGMETA_INIT', 'a.sql:b.sql');
    expect(await gatherSettings({ config: path })).toEqual({ init: ['a.sql', 'b.sql'] });
    expect(await gatherSettings({ init: ['c:d.sql'] })).toEqual({ init: ['c:d.sql'] });
  });

  const text = '// Grüße\r\n{ "tag": "x", }\r\n';
  it.for([
    ['a byte-order mark', Buffer.from(`\ufeff${text}`)],
    ['UTF-16', Buffer.from(`\ufeff${text}`, 'utf16le')],
    ['big-endian UTF-16', Buffer.from(`\ufeff${text}`, 'utf16le').swap16()],
    ['UTF-16 and no mark', Buffer.from(text, 'utf16le')],
  ] as const)('may be saved with %s', async ([, bytes]) => {
    expect(await readConfigFile(scratchFile('c.jsonc', bytes))).toEqual({ tag: 'x' });
  });

  it.for([
    ['line 2: unknown key "upstrem"; did you mean "upstream"?', '{\n "upstrem": "db"\n}'],
    ['line 2: unknown key "max_edit_rows"; did you mean "maxEditRows"?', '{\n "max_edit_rows": 5\n}'],
    ['line 1: unknown key "password"; the keys are upstream, ', '{ "password": "x" }'],
    ['line 3: "maxConnections" must be a whole number above 0, not "-3"', '{\r\n\r\n "maxConnections": -3\r\n}'],
    ['line 2: "listen" must be HOST:PORT', '{\n "listen": ["a"]\n}'],
    ['line 1: "init" must be the path of a file, or a list', '{ "init": [1] }'],
    ['line 2: sslmode must be one of', '{\n "upstream": "postgres://db?sslmode=on"\n}'],
    ['line 2: "tag" is given twice', '{ "tag": "a",\n "tag": "b" }'],
    ['line 2: not valid JSON: comma expected', '{ "tag": "a"\n "http": false }'],
    ['line 2: expected an object', '\n[]'],
    ['line 1: expected an object', ''],
    ['line 2: the text seems to be in a legacy code page', Buffer.from('{\n// Grüße\n}', 'latin1')],
  ] as const)('says %s', async ([message, content]) => {
    const path = scratchFile('c.jsonc', content);
    await expect(readConfigFile(path)).rejects.toThrow(`${path}, ${message}`);
  });
});
