import { writeSync } from 'node:fs';
import { type OnReadOpts, Socket, type SocketConstructorOpts } from 'node:net';

// All that the proxy uses from outside Node's public API. Each function has a harmless result for a
// socket that does not look as expected, such as a TLS one, and the caller then uses plain streams.

function handleOf(socket: Socket): object | undefined {
  const handle: unknown = Reflect.get(socket, '_handle');
  return typeof handle === 'object' && handle !== null && 'useUserBuffer' in handle ? handle : undefined;
}

/** The file descriptor of a plain socket. Windows has none to give. */
export function descriptorOf(socket: Socket): number | undefined {
  const descriptor: unknown = 'encrypted' in socket ? undefined : Reflect.get(handleOf(socket) ?? {}, 'fd');
  return typeof descriptor === 'number' && descriptor >= 0 ? descriptor : undefined;
}

/** Node drops a socket's handle in the very call that closes its descriptor. */
export function ownsDescriptor(socket: Socket): boolean {
  return Boolean((socket as Socket & { _handle?: object | null })._handle);
}

/**
 * Node offers `onread` only for sockets that dial out, so an accepted socket's handle is moved to a
 * new socket that has it. `accepted` must not have started to read.
 */
export function withOnRead(accepted: Socket, onread: OnReadOpts): Socket | undefined {
  const handle = handleOf(accepted);
  if (!handle) return undefined;
  Reflect.set(accepted, '_handle', null);
  accepted.destroy();
  return new Socket({ handle, onread, allowHalfOpen: true } as SocketConstructorOpts);
}

/** How many bytes the kernel takes at once. An error counts as none: the socket's own write then meets it. */
export function tryWrite(descriptor: number, bytes: Buffer, start: number, end: number): number {
  try {
    return writeSync(descriptor, bytes, start, end - start);
  } catch {
    return 0;
  }
}
