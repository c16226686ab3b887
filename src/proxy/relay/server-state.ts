import { FromServer, HEADER_SIZE, TransactionStatus } from '../../wire/codes.js';
import { type Encoding, UTF8, wireEncoding } from '../../wire/encoding.js';
import { readParameterStatus } from '../../wire/server-messages.js';

/** The tags of statements that can change a setting, what a name stands for, or who may use it. */
const CHANGES_SESSION = /^(SET|RESET|DISCARD|CREATE|ALTER|DROP|IMPORT|GRANT|REVOKE|DO|CALL)\b/;

/** What the server has said about its side of the connection. */
export class ServerState {
  /** From the last ReadyForQuery, or a BEGIN since. */
  status: number = TransactionStatus.idle;
  /** Like `status`, but it also follows a ROLLBACK that no ReadyForQuery has reported yet. */
  aborted = false;
  /** The server reports settings only before ReadyForQuery, so after a SET in the same batch they may be out of date. */
  settingsStale = false;
  /** See `Backend.sessionChanges`. */
  changes = 0;
  /** The client has sent `set_config`. It may have been prepared, so any statement from then on counts as a SET. */
  setsQuietly = false;
  encoding: Encoding = UTF8;
  standardStrings = true;
  cancelKey: Buffer | undefined;
  private reports = 0;
  private changedInTransaction = false;
  private readonly settings = new Map<string, string>();

  /** Goes up with everything that a local answer depends on. */
  get version(): number {
    return this.changes + this.reports;
  }

  setting(name: string): string | undefined {
    return this.settings.get(name);
  }

  set(name: string, value: string): void {
    this.settings.set(name, value);
    this.reports++;
    // From 18 on, this shows a change that a function has made too.
    if (name === 'search_path') this.changes++;
    if (name === 'standard_conforming_strings') this.standardStrings = value === 'on';
    if (name.endsWith('_encoding')) {
      this.encoding = wireEncoding(
        this.setting('client_encoding') ?? 'UTF8',
        this.setting('server_encoding') ?? 'UTF8',
      );
    }
  }

  /** Takes a ParameterStatus or BackendKeyData. */
  announced(message: Buffer): void {
    if (message[0] === FromServer.parameterStatus) this.set(...readParameterStatus(message));
    else this.cancelKey = Buffer.from(message.subarray(HEADER_SIZE));
  }

  ready(status: number): void {
    this.status = status;
    this.aborted = status === TransactionStatus.failed;
    this.settingsStale = false;
    if (status !== TransactionStatus.idle || !this.changedInTransaction) return;
    // An implicit transaction ends without a tag, and takes settings back all the same.
    this.changes++;
    this.changedInTransaction = false;
  }

  /** Takes the tag of a statement of the client's that returns no count. */
  completed(tag: string): void {
    if (tag === 'ROLLBACK') this.aborted = false;
    if (tag === 'BEGIN' || tag === 'START TRANSACTION') this.status = TransactionStatus.open;
    if (CHANGES_SESSION.test(tag)) this.sessionChanged();
    if (tag !== 'COMMIT' && tag !== 'ROLLBACK') return;
    this.settingsStale = true;
    // The end of a transaction takes back SET LOCAL, and a rollback takes back the rest.
    if (this.changedInTransaction) this.changes++;
  }

  /** Notes that a statement of the client's has run, to its end or to a row limit. */
  ran(): void {
    if (this.setsQuietly) this.sessionChanged();
  }

  private sessionChanged(): void {
    this.changes++;
    this.settingsStale = true;
    this.changedInTransaction = true;
  }
}
