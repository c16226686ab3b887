import { connect, type Socket } from 'node:net';
import { DatabaseError, parse, serialize } from 'pg-protocol/dist/index.js';
import type { BackendMessage, ParameterStatusMessage, ReadyForQueryMessage } from 'pg-protocol/dist/messages.js';
import { type Address, endpointOf } from '../../proxy/net/address.js';
import { query } from '../../wire/client-messages.js';

const COPY_CHUNK_SIZE = 1 << 20;

/** A connection of the superuser. Unlike a driver's, it sends bytes as they are, and no PG* variable applies to it. */
export class InitClient {
  readonly parameters = new Map<string, string>();
  inTransaction = false;
  private readonly socket: Socket;
  private failure: Error | undefined;
  private finish: () => void = () => {};
  private copyData: () => Buffer = () => Buffer.alloc(0);

  constructor(address: Address, signal: AbortSignal | undefined) {
    this.socket = connect({ ...endpointOf(address), signal, noDelay: true });
    this.socket.on('error', (error) => this.fail(error));
    this.socket.on('close', () => {
      this.fail(new Error('the connection ended'));
      this.finish();
    });
    void parse(this.socket, (message) => this.receive(message));
  }

  logIn(user: string, database: string): Promise<void> {
    return this.exchange(serialize.startup({ user, database, application_name: 'pgmeta init' }));
  }

  /** `copyData` is called if the server asks for some. */
  run(statement: Buffer, copyData: () => Buffer = this.copyData): Promise<void> {
    this.copyData = copyData;
    return this.exchange(query(statement));
  }

  close(): void {
    this.socket.end(serialize.end());
  }

  private async exchange(request: Buffer): Promise<void> {
    if (!this.socket.closed) {
      this.failure = undefined;
      await new Promise<void>((resolve) => {
        this.finish = resolve;
        this.socket.write(request);
      });
    }
    if (this.failure) throw this.failure;
  }

  private receive(message: BackendMessage): void {
    if (message instanceof DatabaseError) {
      this.fail(message);
    } else if (message.name === 'parameterStatus') {
      const { parameterName, parameterValue } = message as ParameterStatusMessage;
      this.parameters.set(parameterName, parameterValue);
    } else if (message.name === 'copyInResponse') {
      const data = this.copyData();
      for (let start = 0; start < data.length; start += COPY_CHUNK_SIZE) {
        this.socket.write(serialize.copyData(data.subarray(start, start + COPY_CHUNK_SIZE)));
      }
      this.socket.write(serialize.copyDone());
    } else if (message.name === 'readyForQuery') {
      this.inTransaction = (message as ReadyForQueryMessage).status !== 'I';
      this.finish();
    }
  }

  private fail(error: Error): void {
    this.failure ??= error;
  }
}
