import { dirname, resolve } from 'node:path';
import { getNodeValue, type ParseError, parseTree, printParseErrorCode } from 'jsonc-parser';
import { parseUpstream } from '../proxy/startup/upstream.js';
import { closestWord } from '../sql/suggest.js';
import { messageOf } from '../wire/error.js';
import { FILE, FILES, readSetting, SETTING_KEYS, SETTINGS, type Settings, SWITCH } from './settings.js';
import { lineAt, readTextFile } from './text-file.js';

/** Reads one JSON object, which may have comments and trailing commas. Every error gives its line. */
export async function readConfigFile(path: string): Promise<Settings> {
  const text = await readTextFile(path);
  const at = ({ offset }: { offset: number }): string => `${path}, line ${lineAt(text, offset)}`;

  const errors: ParseError[] = [];
  const root = parseTree(text, errors, { allowTrailingComma: true, allowEmptyContent: true });
  if (errors[0]) throw new Error(`${at(errors[0])}: not valid JSON: ${inWords(errors[0])}`);
  if (root?.type !== 'object') {
    throw new Error(`${at(root ?? { offset: 0 })}: expected an object such as { "upstream": "db:5432" }`);
  }

  const settings: Settings = {};
  for (const property of root.children ?? []) {
    const [name, value] = property.children?.map((node): unknown => getNodeValue(node)) ?? [];
    const key = SETTING_KEYS.find((candidate) => candidate === name);
    if (!key) throw new Error(`${at(property)}: ${unknownKey(String(name))}`);

    const source = `${at(property)}: "${key}"`;
    const { kind } = SETTINGS[key];
    if (key in settings) throw new Error(`${source} is given twice`);
    if (kind === FILES) {
      const paths = [value].flat();
      if (!paths.every((file) => typeof file === 'string' && file))
        throw new Error(`${source} must be ${kind.expected}`);
      Object.assign(settings, { [key]: paths.map((file) => resolve(dirname(path), String(file))) });
      continue;
    }
    const isSwitch = kind === SWITCH ? typeof value === 'boolean' : key === 'http' && value === false;
    const scalar = typeof value === 'string' || typeof value === 'number' || isSwitch;
    if (!scalar) throw new Error(`${source} must be ${kind.expected}`);
    const written = kind === FILE && value ? resolve(dirname(path), String(value)) : String(value);
    Object.assign(settings, readSetting(key, written, source));
    if (key === 'upstream') {
      await parseUpstream(written.trim()).catch((error) => {
        throw new Error(`${at(property)}: ${messageOf(error)}`);
      });
    }
  }
  return settings;
}

/** "CommaExpected" becomes "comma expected". */
function inWords({ error }: ParseError): string {
  return printParseErrorCode(error)
    .replace(/\B[A-Z]/g, ' $&')
    .toLowerCase();
}

function unknownKey(name: string): string {
  const meant = closestWord(name, SETTING_KEYS);
  const advice = meant ? `did you mean "${meant}"?` : `the keys are ${SETTING_KEYS.join(', ')}`;
  return `unknown key ${JSON.stringify(name)}; ${advice}`;
}
