import { destination, type Logger, pino, stdTimeFunctions } from 'pino';

/** Logs go to standard error: for people on a terminal, and as JSON lines anywhere else. */
export async function createLogger(level: string): Promise<Logger> {
  if (process.stderr.isTTY) {
    const { default: pretty } = await import('pino-pretty');
    const colorize = process.stderr.hasColors();
    const stream = pretty({ destination: process.stderr, colorize, singleLine: true, translateTime: 'SYS:HH:MM:ss' });
    return pino({ level, base: null }, stream);
  }
  return pino({ level, timestamp: stdTimeFunctions.isoTime }, destination({ fd: process.stderr.fd, sync: true }));
}
