import { stringLiteral } from '../../sql/quote.js';
import type { Base, Range, Type } from '../model/types.js';
import { collateClause, STORAGE } from './columns.js';
import { printAnnotations, printOwnedObject } from './common.js';
import { block, type Clause, type Script, words } from './script.js';

const ALIGNMENT: Readonly<Record<Base['alignment'], string>> = { c: 'char', s: 'int2', i: 'int4', d: 'double' };

export function printType(script: Script, type: Type): void {
  const { name, form } = type;
  script.add(words('CREATE TYPE', name, definitionOf(form)));
  for (const attribute of form.kind === 'composite' ? form.attributes : []) {
    printAnnotations(script, `COLUMN ${name}.${attribute.name}`, attribute);
  }
  printOwnedObject(script, 'TYPE', type);
}

function definitionOf(form: Type['form']): Clause {
  switch (form.kind) {
    case 'enum':
      return `AS ENUM ${block(form.labels.map(stringLiteral))}`;
    case 'composite':
      return `AS ${block(form.attributes.map((column) => words(column.name, column.type, collateClause(column))))}`;
    case 'range':
      return `AS RANGE ${block(rangeOptions(form))}`;
    case 'base':
      return block(baseOptions(form));
    case 'shell':
      return null;
  }
}

function rangeOptions({ subtype, multirange, operatorClass, collation, canonical, difference }: Range): Clause[] {
  return [
    `SUBTYPE = ${subtype}`,
    operatorClass && `SUBTYPE_OPCLASS = ${operatorClass}`,
    collation && `COLLATION = ${collation}`,
    canonical && `CANONICAL = ${canonical}`,
    difference && `SUBTYPE_DIFF = ${difference}`,
    `MULTIRANGE_TYPE_NAME = ${multirange}`,
  ];
}

function baseOptions(base: Base): Clause[] {
  return [
    ...Object.entries(base.functions).map(([option, name]) => name && `${option} = ${name}`),
    `INTERNALLENGTH = ${base.length === -1 ? 'VARIABLE' : base.length}`,
    base.byValue && 'PASSEDBYVALUE',
    `ALIGNMENT = ${ALIGNMENT[base.alignment]}`,
    `STORAGE = ${STORAGE[base.storage].toLowerCase()}`,
    base.category !== 'U' && `CATEGORY = ${stringLiteral(base.category)}`,
    base.isPreferred && 'PREFERRED = true',
    base.default !== null && `DEFAULT = ${stringLiteral(base.default)}`,
    base.element && `ELEMENT = ${base.element}`,
    base.delimiter !== ',' && `DELIMITER = ${stringLiteral(base.delimiter)}`,
    base.isCollatable && 'COLLATABLE = true',
  ];
}
