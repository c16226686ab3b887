import type { SecureContext } from 'node:tls';
import { RequestCode } from '../../wire/codes.js';
import { PgError, SqlState } from '../../wire/error.js';
import type { Inbox } from './inbox.js';
import { ALPN_PROTOCOL } from './tls.js';

/** What a client came for. `none` is one that does not speak the protocol, or that gave up before it began. */
export type Greeting =
  | { readonly kind: 'startup'; readonly packet: Buffer }
  | { readonly kind: 'cancel'; readonly key: Buffer }
  | { readonly kind: 'none' };

/** The server's MAX_STARTUP_PACKET_LENGTH, and the length word. */
const MAX_PACKET_SIZE = 10_004;
const TLS_HANDSHAKE_RECORD = 0x16;
const ACCEPT = Buffer.from('S');
const DECLINE = Buffer.from('N');

/** Settles encryption with a new client, and reads the packet that follows. */
export async function readGreeting(client: Inbox, secureContext: SecureContext | undefined): Promise<Greeting> {
  const negotiable = new Set<number>([RequestCode.ssl, RequestCode.gssEncryption]);
  if (secureContext && (await client.peek(1))[0] === TLS_HANDSHAKE_RECORD) {
    await secure(client, secureContext, 'direct');
    // Without ALPN, a client of another protocol could be tricked into talking to this port.
    if (client.link.tls?.alpnProtocol !== ALPN_PROTOCOL) {
      throw new PgError(SqlState.protocolViolation, 'received direct SSL connection request without ALPN');
    }
  }

  for (;;) {
    const size = (await client.peek(4)).readInt32BE();
    if (size < 8 || size > MAX_PACKET_SIZE) return { kind: 'none' };
    const packet = await client.read(size);
    const code = packet.readInt32BE(4);
    if (code === RequestCode.cancel) return { kind: 'cancel', key: packet.subarray(8) };
    if (code >>> 16 === 3) return { kind: 'startup', packet };
    if (!negotiable.delete(code)) {
      const version = `${code >>> 16}.${code & 0xffff}`;
      throw new PgError(
        SqlState.featureNotSupported,
        `unsupported frontend protocol ${version}: only version 3 is served`,
      );
    }

    const accepted = code === RequestCode.ssl && !client.link.tls ? secureContext : undefined;
    if (accepted) {
      await secure(client, accepted, 'requested');
    } else {
      client.send(DECLINE);
      refuseEarlyData(client);
    }
  }
}

/** Bytes sent before the answer were not encrypted, and may have been put there by someone else. */
function refuseEarlyData(client: Inbox): void {
  if (client.size > 0) throw new PgError(SqlState.protocolViolation, 'received unencrypted data after SSL request');
}

async function secure(client: Inbox, secureContext: SecureContext, how: 'direct' | 'requested'): Promise<void> {
  const { TLSSocket } = await import('node:tls');
  if (how === 'requested') {
    refuseEarlyData(client);
    client.send(ACCEPT);
  }
  const options = { isServer: true, secureContext, ALPNProtocols: [ALPN_PROTOCOL] };
  const socket = client.link.startTls((plain) => new TLSSocket(plain, options), client.take());
  await client.handshake(socket, 'secure');
}
