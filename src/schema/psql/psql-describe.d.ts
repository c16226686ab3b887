/** The source that the package's main file is minified from. */
declare module 'psql-describe/src/describe.mjs' {
  export { describe } from 'psql-describe';
}
