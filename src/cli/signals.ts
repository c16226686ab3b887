export const STOP_SIGNALS = ['SIGINT', 'SIGTERM', 'SIGHUP'] as const;

/** Under `npm start` one Ctrl-C arrives twice, from the terminal and from npm. */
const ECHO_MS = 500;

/** The user's requests to stop. From its creation on, no such signal kills the process outright. */
export class StopRequests {
  /** The first signal, once it has come. */
  signal: NodeJS.Signals | undefined;
  readonly first: Promise<void>;
  /** Resolves when the user insists. */
  readonly second: Promise<void>;

  constructor() {
    let firstAt = Number.POSITIVE_INFINITY;
    this.first = onSignal((signal) => {
      this.signal ??= signal;
      firstAt = Math.min(firstAt, performance.now());
      return true;
    });
    this.second = onSignal(() => performance.now() - firstAt > ECHO_MS);
  }
}

function onSignal(counts: (signal: NodeJS.Signals) => boolean): Promise<void> {
  return new Promise((resolve) => {
    for (const signal of STOP_SIGNALS) process.on(signal, () => counts(signal) && resolve());
  });
}
