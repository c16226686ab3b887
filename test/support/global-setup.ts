import type { TestProject } from 'vitest/node';
import { startServer, type Version } from './servers.js';

declare module 'vitest' {
  interface ProvidedContext {
    servers: Record<Version, { host: string; port: number }>;
  }
}

export default async function setup(project: TestProject) {
  const started = await Promise.allSettled([startServer(14), startServer(18), startServer(19)]);
  const servers = started.flatMap((outcome) => (outcome.status === 'fulfilled' ? [outcome.value] : []));
  const stop = async () => void (await Promise.all(servers.map((server) => server.stop())));
  const failure = started.find((outcome) => outcome.status === 'rejected');
  if (failure) {
    await stop();
    throw failure.reason;
  }
  const [old, current, next] = servers.map(({ host, port }) => ({ host, port }));
  project.provide('servers', { 14: old, 18: current, 19: next });
  return stop;
}
