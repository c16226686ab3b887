/** The SQL expression for each field of a model. The compiler holds a query to its model by this. */
export type Fields<Model> = { readonly [Field in keyof Model]-?: string };

export function object<Model>(fields: Fields<Model>): string {
  const pairs = Object.entries(fields).map(([field, expression]) => `'${field}', ${expression}`);
  return `json_build_object(${pairs.join(',\n')})`;
}

/** An object for each row. `from` is all that follows FROM. */
export function list<Model>(from: string, fields: Fields<Model>): string {
  return `ARRAY(SELECT ${object(fields)} FROM ${from})`;
}

/** An object for the one row, or null. */
export function optional<Model>(from: string, fields: Fields<Model>): string {
  return `(SELECT ${object(fields)} FROM ${from})`;
}
