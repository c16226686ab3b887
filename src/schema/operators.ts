/** For a query that runs under the user's search path, where another `=` may come first. */
export const IS = 'OPERATOR(pg_catalog.=)';
