/** The SQLSTATEs that the proxy raises itself, under PostgreSQL's names for them. */
export const SqlState = {
  unableToConnect: '08001',
  connectionFailure: '08006',
  protocolViolation: '08P01',
  triggeredActionException: '09000',
  featureNotSupported: '0A000',
  cardinalityViolation: '21000',
  characterNotInRepertoire: '22021',
  invalidParameterValue: '22023',
  invalidTextRepresentation: '22P02',
  untranslatableCharacter: '22P05',
  foreignKeyViolation: '23503',
  uniqueViolation: '23505',
  activeSqlTransaction: '25001',
  readOnlySqlTransaction: '25006',
  inFailedTransaction: '25P02',
  invalidAuthorization: '28000',
  serializationFailure: '40001',
  insufficientPrivilege: '42501',
  syntaxError: '42601',
  duplicateColumn: '42701',
  ambiguousColumn: '42702',
  undefinedColumn: '42703',
  undefinedObject: '42704',
  ambiguousFunction: '42725',
  datatypeMismatch: '42804',
  wrongObjectType: '42809',
  undefinedFunction: '42883',
  generatedAlways: '428C9',
  undefinedTable: '42P01',
  undefinedParameter: '42P02',
  duplicateCursor: '42P03',
  ambiguousAlias: '42P09',
  outOfMemory: '53200',
  tooManyConnections: '53300',
  programLimitExceeded: '54000',
  statementTooComplex: '54001',
  notInPrerequisiteState: '55000',
  objectInUse: '55006',
  queryCanceled: '57014',
  adminShutdown: '57P01',
  internalError: 'XX000',
} as const;

export interface ErrorDetails {
  readonly detail?: string | undefined;
  readonly hint?: string | undefined;
  /** An index into the text that the user sent, as `Sql.origin` gives it. */
  readonly position?: number | undefined;
  /** Any further fields, by their one-letter code in the protocol. */
  readonly fields?: Readonly<Record<string, string>> | undefined;
}

/** An error that reaches the client as an ErrorResponse, whether the server or the proxy raised it. */
export class PgError extends Error {
  readonly code: string;
  readonly details: ErrorDetails;

  constructor(code: string, message: string, details: ErrorDetails = {}) {
    super(message);
    this.name = 'PgError';
    this.code = code;
    this.details = details;
  }

  /** The same error with some details replaced. */
  with(details: ErrorDetails, message: string = this.message): PgError {
    return new PgError(this.code, message, { ...this.details, ...details });
  }
}

export function messageOf(error: unknown): string {
  return error instanceof Error ? error.message : String(error);
}
