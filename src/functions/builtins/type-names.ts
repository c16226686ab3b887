import { LRUCache } from 'lru-cache';
import { parse, type TypeName } from '../../sql/parser.js';
import { catalogName, shapeOf } from '../../sql/shape.js';
import { Sql } from '../../sql/text.js';
import { PgError } from '../../wire/error.js';
import { unsure } from '../local/value.js';
import { MODIFIER_CODECS } from './modifiers.js';
import { TYPE_ROWS } from './types.generated.js';

export interface BuiltinType {
  /** `pg_type.typname`. */
  readonly name: string;
  readonly oid: number;
  /** 0 where there is no array of it. */
  readonly arrayOid: number;
  readonly sqlName: string;
  /** Whether ORDER BY takes it. */
  readonly sortable: boolean;
}

export interface ResolvedType {
  readonly oid: number;
  readonly typmod: number;
  /** The first version that allows this modifier, where not all supported ones do. */
  readonly since: number | undefined;
}

const TYPES = TYPE_ROWS.map(
  ([name, oid, arrayOid, sqlName, sortable]): BuiltinType => ({ name, oid, arrayOid, sqlName, sortable }),
);
const BY_NAME = new Map<string | undefined, BuiltinType>(TYPES.map((type) => [type.name, type]));
const BY_OID = new Map(TYPES.flatMap((type) => [type.oid, type.arrayOid || type.oid].map((oid) => [oid, type])));

/** In SQL, `bit` and `character` alone mean a length of 1, so having no length takes another spelling. */
const UNLIMITED_NAMES: Readonly<Record<string, string>> = { bit: '"bit"', bpchar: 'bpchar' };
const MAX_NAME_LENGTH = 200;
/** Such as 0x10 and 1_000. */
export const NEWER_INTEGER = /\W(?:0[xob]|\d+_)\w/i;
export const NEWER_INTEGERS_FROM = 16;

export function findType(name: string | undefined): BuiltinType | undefined {
  return BY_NAME.get(name);
}

/** For an array's OID, the type of its elements. */
export function typeByOid(oid: number): BuiltinType {
  return BY_OID.get(oid) ?? unsure();
}

export function resolveTypeName({ names, typmods = [], arrayBounds, setof }: TypeName): ResolvedType {
  const name = catalogName(names) ?? unsure();
  const arrayByName = name.startsWith('_');
  const type = findType(arrayByName ? name.slice(1) : name) ?? unsure();
  if (setof || (arrayByName && arrayBounds)) unsure();
  const oid = arrayByName || arrayBounds ? type.arrayOid || unsure() : type.oid;
  if (typmods.length === 0) return { oid, typmod: -1, since: undefined };
  const modifiers = typmods.map((node) =>
    'A_Const' in node && node.A_Const.ival ? (node.A_Const.ival.ival ?? 0) : unsure(),
  );
  const typmod = (MODIFIER_CODECS.get(type.name) ?? unsure()).encode(modifiers);
  return { oid, typmod, since: firstVersionWith(oid, typmod) };
}

/** 15 first allowed a numeric's scale to be negative, or larger than its precision. */
export function firstVersionWith(oid: number, typmod: number): number | undefined {
  const { name } = typeByOid(oid);
  if (name !== 'numeric' || typmod < 0) return undefined;
  const [precision = 0, scale = 0] = MODIFIER_CODECS.get(name)?.decode(typmod) ?? [];
  return scale < 0 || scale > precision ? 15 : undefined;
}

const readNames = new LRUCache<string, ResolvedType>({ max: 1000 });

/** A built-in type's name, as `to_regtype` takes it. Any other name, and any fault, is for the server to judge. */
export function readTypeName(text: string): ResolvedType {
  let type = readNames.get(text);
  if (!type) {
    type = resolveTypeName(parseTypeName(text));
    if (NEWER_INTEGER.test(text)) type = { ...type, since: NEWER_INTEGERS_FROM };
    readNames.set(text, type);
  }
  return type;
}

function parseTypeName(text: string): TypeName {
  // A backslash depends on a setting.
  if (text.length > MAX_NAME_LENGTH || /[\\\v;]/.test(text)) unsure();
  try {
    const [statement] = parse(Sql.from(`SELECT CAST(NULL AS ${text}\n)`));
    const { targetList = [], ...clauses } = statement && 'SelectStmt' in statement ? statement.SelectStmt : unsure();
    const [target] = targetList;
    const value = target && 'ResTarget' in target ? target.ResTarget.val : undefined;
    const { arg, typeName } = value && 'TypeCast' in value ? value.TypeCast : unsure();
    // Text that closes the parenthesis itself would add to the statement.
    const alone = targetList.length === 1 && Object.keys(clauses).length === 2 && shapeOf(arg) === NULL_SHAPE;
    return alone && typeName ? typeName : unsure();
  } catch (error) {
    if (error instanceof PgError) unsure();
    throw error;
  }
}

const NULL_SHAPE = shapeOf({ A_Const: { isnull: true } });

/** As `format_type` writes it. A typmod of NULL is not known, where -1 is known to be none. */
export function writeTypeName(oid: number, typmod: number | null): string {
  const type = typeByOid(oid);
  const brackets = oid === type.oid ? '' : '[]';
  if (typmod === null) return type.sqlName + brackets;
  if (typmod < 0) return (UNLIMITED_NAMES[type.name] ?? type.sqlName) + brackets;
  const codec = MODIFIER_CODECS.get(type.name) ?? unsure();
  const modifiers = codec.decode(typmod);
  if (codec.encode(modifiers) !== typmod) unsure();
  const printed = codec.print?.(modifiers) ?? `(${modifiers.join(',')})`;
  return type.sqlName.replace(/(?= with(?:out)? time zone)|$/, printed) + brackets;
}
