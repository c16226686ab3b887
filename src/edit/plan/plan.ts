import type { Settings } from '../../catalog/settings.js';
import type { Attribute, Table } from '../../catalog/tables.js';
import type { DataType } from '../../catalog/types.js';
import type { Sql } from '../../sql/text.js';
import type { Parameter } from '../../wire/values.js';

/** What a query's columns stand for, and how each row of it is found again. */
export interface Plan {
  /** As the user wrote it. */
  readonly text: string;
  /** With the hidden keys. */
  readonly query: Sql;
  readonly parameters: readonly Parameter[];
  /** Those under which the query was written. */
  readonly settings: Settings;
  /** The value of `CALLER` when the query was planned. */
  readonly caller: string;
  /** Whether the query reads a temporary relation, which only its own connection can see. */
  readonly temporary: boolean;
  readonly columns: readonly PlanColumn[];
  /** Cells in a row: the columns, then the hidden keys. */
  readonly width: number;
  readonly sources: readonly Source[];
  readonly cascades: readonly Cascade[];
  /** Whether the result may show one cell of a table in more than one place. */
  readonly repeats: boolean;
  /** Where rows are inserted and deleted. */
  readonly target: Source | undefined;
  readonly refusals: Readonly<Record<'insert' | 'delete', Refusal | undefined>>;
  /** For a query on one table whose rows do not depend on each other: all up to its WHERE, and how it names the key. */
  readonly unfiltered: { readonly text: string; readonly key: readonly string[] } | undefined;
}

/** One mention of a table in the query, whose rows can be found again. */
export interface Source {
  readonly table: Table;
  readonly alias: string | undefined;
  readonly key: Key;
  /** Where a row holds each part of the key, the version last. */
  readonly keyCells: readonly number[];
  /** Where a row holds each attribute, those of the key included. */
  readonly cells: ReadonlyMap<number, Attribute>;
}

/** How a statement finds one row of a table. */
export interface Key {
  readonly kind: 'primary key' | 'unique index' | 'given key' | 'physical address';
  /** None of them is NULL in a row that can be written. */
  readonly attributes: readonly Attribute[];
  /** An address is reused once its row is gone, so it holds only together with `xmin`. */
  readonly version: Attribute | undefined;
}

export interface PlanColumn {
  /** Unique within the edit. */
  readonly name: string;
  readonly type: DataType;
  readonly declaredType: string;
  /** Undefined for a column that only the query can compute. */
  readonly origin: { readonly source: Source; readonly attribute: Attribute } | undefined;
  /** Why it cannot be written in an existing row, and in a new one. */
  readonly refusals: Readonly<Record<'update' | 'insert', Refusal | undefined>>;
}

/** Why something cannot be written, with the SQLSTATE that an attempt gets. */
export interface Refusal {
  readonly code: string;
  readonly reason: string;
}

/** How an update of one source changes records of another, through one foreign key or a chain of them. */
export interface Cascade {
  readonly parent: Source;
  readonly child: Source;
  /** The parent's attributes that set it off. */
  readonly referenced: readonly { readonly attribute: Attribute }[];
  /** Those of them that the child's key follows. */
  readonly links: readonly { readonly attribute: Attribute }[];
}

export interface PlanOptions {
  /** An alias, a table's name, or its schema and name. */
  readonly table?: readonly string[];
  readonly key?: readonly string[];
}

/** The types of all that a row holds. */
export function typesOf({ columns, sources }: Plan): DataType[] {
  return [...columns, ...sources.flatMap(({ cells }) => [...cells.values()])].map(({ type }) => type);
}
