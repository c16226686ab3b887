import type { Node } from '../../sql/parser.js';
import { FromServer, TransactionStatus } from '../../wire/codes.js';
import { readReport } from '../../wire/reports.js';
import type { Relay } from '../relay/relay.js';
import type { HiddenBackend } from './backend.js';

const ALREADY_IN_TRANSACTION = '25001';

/**
 * The server runs the statements of one query string in an implicit transaction block. The proxy
 * sends them one by one, so it opens a real block, and gives that the implicit one's rules.
 */
export class ImplicitBlock {
  private readonly relay: Relay;
  private readonly backend: HiddenBackend;
  private open = false;
  private adopting = false;

  constructor(relay: Relay, backend: HiddenBackend) {
    this.relay = relay;
    this.backend = backend;
  }

  /** Puts the transaction in the state that the next statement would find it in. */
  async prepareFor(statement: Node | undefined): Promise<void> {
    const control = statement && 'TransactionStmt' in statement ? statement.TransactionStmt : undefined;
    switch (control?.kind) {
      case undefined:
      case 'TRANS_STMT_COMMIT_PREPARED':
      case 'TRANS_STMT_ROLLBACK_PREPARED':
        if (this.relay.state.status !== TransactionStatus.idle) return;
        this.open = true;
        return this.backend.runAndSync('BEGIN');
      case 'TRANS_STMT_BEGIN':
      case 'TRANS_STMT_START':
      case 'TRANS_STMT_PREPARE':
        this.adopting = this.open;
        return;
      default:
        // Outside a block, the statement gets the very warning or error that it gets in an implicit one.
        return this.end(control?.kind === 'TRANS_STMT_COMMIT' && !control.chain ? 'COMMIT' : 'ROLLBACK');
    }
  }

  /** After the user's BEGIN the block is their own, with all that has run in it. */
  succeeded(): void {
    if (this.adopting) this.open = false;
    this.adopting = false;
  }

  /** Whether a reply is the warning that the user's BEGIN gets only because of the proxy's. */
  caused(type: number, message: Buffer): boolean {
    if (!this.adopting || type !== FromServer.noticeResponse) return false;
    return readReport(message).get('C')?.toString() === ALREADY_IN_TRANSACTION;
  }

  async end(how: 'COMMIT' | 'ROLLBACK'): Promise<void> {
    if (how === 'ROLLBACK') this.backend.begin();
    // A COMMIT that failed has ended the block too.
    const stillOpen = this.open && this.relay.state.status !== TransactionStatus.idle;
    await (stillOpen ? this.backend.runAndSync(how) : this.backend.sync());
    this.open = false;
  }
}
