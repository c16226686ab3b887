export { type DatabaseOptions, type RunningDatabase, startDatabase } from './embedded/database.js';
export type { ProxyLogger, ProxyOptions } from './proxy/options.js';
export { type RunningProxy, startProxy } from './proxy/proxy.js';
export type { StagedEdit } from './proxy/staged-sql.js';
