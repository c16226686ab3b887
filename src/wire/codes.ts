const code = (letter: string): number => letter.charCodeAt(0);

/** The first byte of each message that a client sends. */
export const FromClient = {
  bind: code('B'),
  close: code('C'),
  copyData: code('d'),
  copyDone: code('c'),
  copyFail: code('f'),
  describe: code('D'),
  execute: code('E'),
  flush: code('H'),
  functionCall: code('F'),
  parse: code('P'),
  password: code('p'),
  query: code('Q'),
  sync: code('S'),
  terminate: code('X'),
} as const;

/** The first byte of each message from a server that the proxy reads or writes. */
export const FromServer = {
  authentication: code('R'),
  backendKeyData: code('K'),
  bindComplete: code('2'),
  closeComplete: code('3'),
  commandComplete: code('C'),
  copyBothResponse: code('W'),
  copyData: code('d'),
  copyInResponse: code('G'),
  dataRow: code('D'),
  emptyQueryResponse: code('I'),
  errorResponse: code('E'),
  functionCallResponse: code('V'),
  negotiateProtocolVersion: code('v'),
  noData: code('n'),
  noticeResponse: code('N'),
  notificationResponse: code('A'),
  parameterDescription: code('t'),
  parameterStatus: code('S'),
  parseComplete: code('1'),
  portalSuspended: code('s'),
  readyForQuery: code('Z'),
  rowDescription: code('T'),
} as const;

/** What Describe and Close are about. */
export const Target = { statement: code('S'), portal: code('P') } as const;

export const TransactionStatus = { idle: code('I'), open: code('T'), failed: code('E') } as const;

/** What stands in the place of the protocol version in a connection's first packets. */
export const RequestCode = { cancel: 80877102, ssl: 80877103, gssEncryption: 80877104 } as const;

export const AuthCode = { ok: 0, cleartext: 3, sasl: 10, saslFinal: 12 } as const;

/** A type byte, and a length that counts itself. */
export const HEADER_SIZE = 5;
