import { clarifyError } from '../../functions/index.js';
import type { Backend, Query, QueryResult, TextRow } from '../../sql/backend.js';
import { limitExceeded, sizeOfPacked, sizeOfRow } from '../../sql/budget.js';
import type { Sql } from '../../sql/text.js';
import { FromServer } from '../../wire/codes.js';
import { PgError } from '../../wire/error.js';
import { measurePacked, pack } from '../../wire/packed-row.js';
import { readError, readReport, writeReport } from '../../wire/reports.js';
import {
  readCommandTag,
  readParameterDescription,
  readRowDescription,
  readTextRow,
} from '../../wire/server-messages.js';
import type { Column } from '../../wire/values.js';
import type { Listener } from '../relay/replies.js';

const ADVICE = 'Select fewer rows or columns.';

interface Owner extends Pick<Backend, 'encoding' | 'limits' | 'memory'> {
  failure: PgError | undefined;
  tell(notice: Buffer): void;
  /** A row of this size has come for a query whose result is refused already. */
  wasted(size: number): void;
}

/** Gathers the replies to one hidden query. */
export class Collector implements Listener {
  readonly hidden = true;
  parameterTypes: readonly number[] = [];
  columns: readonly Column[] | undefined;
  error: PgError | undefined;
  private readonly owner: Owner;
  private readonly statement: Sql;
  private readonly onRow: Query['onRow'];
  private readonly rows: TextRow[] = [];
  private bytes = 0;
  private memory = 0;
  private count: number | undefined;

  constructor(owner: Owner, statement: Sql, onRow?: Query['onRow']) {
    this.onRow = onRow;
    this.owner = owner;
    this.statement = statement;
  }

  result(): QueryResult {
    return {
      columns: this.columns ?? [],
      rows: this.rows,
      rowCount: this.count ?? this.rows.length,
      memory: this.memory,
    };
  }

  wantsRow(size: number): boolean {
    if (this.error) {
      this.owner.wasted(size);
      return false;
    }
    const { limits, memory } = this.owner;
    if (this.bytes + size > limits.maxBytes) this.error = limitExceeded(limits, 'maxBytes', 'the result', ADVICE);
    else if (!memory.fits(size)) this.error = limitExceeded(limits, 'maxMemory', 'the result', ADVICE);
    return !this.error;
  }

  receive(type: number, message: Buffer): boolean {
    try {
      this.read(type, message);
    } catch (error) {
      // Text that cannot be decoded fails the statement, not the connection.
      if (!(error instanceof PgError)) throw error;
      this.error ??= error;
    }
    return false;
  }

  private readRow(message: Buffer): void {
    const { owner, onRow } = this;
    this.bytes += message.length;
    const measure = onRow && measurePacked(message, owner.encoding);
    if (measure) {
      this.charge(sizeOfPacked(measure));
      onRow(pack(message));
      return;
    }
    const row = readTextRow(message, owner.encoding);
    this.charge(sizeOfRow(row));
    if (onRow) onRow(row);
    else this.rows.push(row);
  }

  private charge(bytes: number): void {
    this.owner.memory.charge(bytes, 'the result', ADVICE);
    this.memory += bytes;
  }

  private read(type: number, message: Buffer): void {
    const { owner, statement } = this;
    switch (type) {
      case FromServer.dataRow:
        this.readRow(message);
        break;
      case FromServer.rowDescription:
        this.columns = readRowDescription(message, owner.encoding);
        break;
      case FromServer.parameterDescription:
        this.parameterTypes = readParameterDescription(message);
        break;
      case FromServer.commandComplete:
        this.count = Number(readCommandTag(message).split(' ').at(-1)) || 0;
        break;
      case FromServer.errorResponse: {
        const error = readError(message, owner.encoding, (position) => statement.originOfPosition(position));
        const clearer = statement.isVerbatim ? undefined : clarifyError(error.code, error.message);
        this.error ??= clearer ? error.with({ hint: clearer.hint }, clearer.message) : error;
        owner.failure ??= this.error;
        break;
      }
      case FromServer.noticeResponse: {
        // Its position is in a text that the client has not seen.
        const fields = readReport(message);
        fields.delete('P');
        owner.tell(writeReport(type, fields));
        break;
      }
    }
  }
}
