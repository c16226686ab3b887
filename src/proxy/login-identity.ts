/** Who a connection belongs to, as its start-up packet says. */
export interface LoginIdentity {
  /** The number that the log gives the connection. */
  readonly connection: number;
  readonly user: string;
  readonly database: string;
}
