import type { View } from '../model/views.js';
import { extensionDependencies } from './common.js';
import { optional } from './json.js';
import { RELATION_FIELDS } from './relations.js';

export const VIEW: string = optional<View>('pg_class c WHERE c.oid = $1', {
  kind: "'view'",
  ...RELATION_FIELDS,
  query: 'pg_get_viewdef(c.oid)',
  isMaterialized: "c.relkind = 'm'",
  isPopulated: 'c.relispopulated',
  dependsOnExtensions: extensionDependencies('pg_class', 'c.oid'),
});
