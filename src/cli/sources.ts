import { closestWord } from '../sql/suggest.js';
import { flagOf, readSetting, SETTING_KEYS, type SettingKey, type Settings, variableOf } from './settings.js';

/** As commander gives them. `--no-http` makes a false, a switch with no value a true, and `--init` a list. */
export type SettingFlags = Readonly<Partial<Record<SettingKey, string | boolean | string[]>> & { config?: string }>;

/** Flags beat variables, which beat the config file. An empty variable is not set. */
export async function gatherSettings(flags: SettingFlags): Promise<Settings> {
  const path = flags.config ?? process.env.PGMETA_CONFIG;
  const settings: Settings = path ? await (await import('./config-file.js')).readConfigFile(path) : {};
  for (const key of SETTING_KEYS) {
    const flag = flags[key];
    const variable = process.env[variableOf(key)];
    if (Array.isArray(flag)) Object.assign(settings, { [key]: flag });
    else if (flag !== undefined) Object.assign(settings, readSetting(key, String(flag), flagOf(key)));
    else if (variable) Object.assign(settings, readSetting(key, variable, variableOf(key)));
  }
  return settings;
}

/** For the commands that start a server or else proxy one. A file meant for a throwaway server must not reach another. */
export async function gatherServerSettings(flags: SettingFlags): Promise<Settings> {
  const settings = await gatherSettings(flags);
  const misplaced = settings.init?.length ? 'init' : settings.serverVersion && 'serverVersion';
  if (misplaced && settings.upstream !== undefined) {
    throw new Error(`${flagOf(misplaced)} is for the embedded server, and cannot go with --upstream`);
  }
  return settings;
}

/** Only near misses are reported, since Kubernetes sets PGMETA_PORT and the like for a service of that name. */
export function misspeltVariables(): string[] {
  const prefix = variableOf('');
  const known = [...SETTING_KEYS, 'config'].map((key) => variableOf(key).slice(prefix.length));
  return Object.keys(process.env).flatMap((name) => {
    const word = name.slice(prefix.length);
    const meant = name.startsWith(prefix) && !known.includes(word) && closestWord(word, known);
    return meant ? `${name} is not a setting; did you mean ${prefix}${meant}?` : [];
  });
}
