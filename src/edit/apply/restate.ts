import type { Settings, ValueSetting } from '../../catalog/settings.js';
import type { DataType } from '../../catalog/types.js';
import type { Backend } from '../../sql/backend.js';
import { arrayLiteral, stringLiteral } from '../../sql/quote.js';
import { mapPaced } from '../../sql/work.js';
import type { Cells, Change } from '../draft/changes.js';
import type { Plan } from '../plan/plan.js';
import { exactOverrides, type Override, setting } from '../records/settings.js';
import { ask, ON_ERROR, type Reply, type Trip } from '../records/trip.js';

/** The settings under which one text can mean different values. */
export const INPUT_SETTINGS: readonly ValueSetting[] = [
  'DateStyle',
  'IntervalStyle',
  'TimeZone',
  'lc_monetary',
  'search_path',
];

/** Whether a value for one of the result's columns can depend on one of these settings. */
export function dependsOn({ columns }: Plan, names: readonly ValueSetting[]): boolean {
  return columns.some(({ origin }) => origin?.attribute.type.settings.some((name) => names.includes(name)));
}

export interface Shift {
  readonly from: Settings;
  readonly to: Settings;
  /** The settings that count. */
  readonly names: readonly ValueSetting[];
}

/** Spells staged values so that they mean under the session's settings what they meant under others. */
export async function restate(
  backend: Backend,
  { columns }: Plan,
  changes: ReadonlyMap<number, Change | undefined>,
  { from, to, names }: Shift,
): Promise<Map<number, Change>> {
  const overrides = names.flatMap((name) =>
    from[name] === to[name] ? [] : { name, current: to[name], wanted: from[name] },
  );
  const spellings = new Map<number, Map<string, string>>();
  for (const [column, { origin }] of columns.entries()) {
    const type = origin?.attribute.type;
    if (!type || !overrides.some(({ name }) => type.settings.includes(name))) continue;
    const texts = new Set<string>();
    await mapPaced(backend, changes.values(), (change) => {
      for (const value of [change?.cells?.get(column), change?.unjoined?.cells.get(column)]) {
        if (typeof value === 'string') texts.add(value);
      }
    });
    if (texts.size > 0)
      spellings.set(column, await ask(backend, (trip) => respell(trip, type, [...texts], overrides, to)));
  }

  const respelled = (cells: Cells): Cells =>
    new Map(
      [...cells].map(([at, value]) => [
        at,
        typeof value === 'string' ? (spellings.get(at)?.get(value) ?? value) : value,
      ]),
    );
  const restated = new Map<number, Change>();
  await mapPaced(backend, spellings.size > 0 ? changes : [], ([number, change]) => {
    if (!change?.cells) return;
    const unjoined = change.unjoined && { ...change.unjoined, cells: respelled(change.unjoined.cells) };
    restated.set(number, { ...change, cells: respelled(change.cells), unjoined });
  });
  return restated;
}

/** A text that was no value under the old settings stays as it is. */
function respell(
  trip: Trip,
  type: DataType,
  texts: readonly string[],
  reading: readonly Override[],
  present: Settings,
): Reply<Map<string, string>> {
  const printing = exactOverrides(present, present, [{ settings: ['DateStyle', 'extra_float_digits'] }]);
  const set = (overrides: readonly Override[], to: 'current' | 'wanted'): string =>
    overrides.length > 0 ? `${setting(overrides, to)} INTO unused;` : '';
  const declarations = `given pg_catalog.text; unused pg_catalog.text; held record; spelled pg_catalog.text[] := '{}';`;
  const body = `
    FOREACH given IN ARRAY ${stringLiteral(arrayLiteral(texts))}::pg_catalog.text[] LOOP
      BEGIN
        ${set(reading, 'wanted')} SELECT given::${type.sql} AS value INTO held; ${set(reading, 'current')}
        ${set(printing, 'wanted')} given := pg_catalog.concat(held.value); ${set(printing, 'current')}
      ${ON_ERROR} NULL;
      END;
      spelled := pg_catalog.array_append(spelled, given);
    END LOOP;
    OPEN result FOR SELECT pg_catalog.unnest(spelled);`;
  const rows = trip.block(declarations, body);
  return () => new Map(rows().map(([spelled], index) => [texts[index] ?? '', spelled ?? '']));
}
