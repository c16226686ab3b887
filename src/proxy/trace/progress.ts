/** The replies to one Query or Execute so far. */
export class Progress {
  dataRows = 0;
  rows: number | undefined;
  sqlstate: string | undefined;
  leftOut = 0;
  private commands = 0;

  /** Whether TRACE commands were all that it ran. */
  get isLeftOut(): boolean {
    return this.leftOut >= this.commands + (this.sqlstate ? 1 : 0) && this.leftOut > 0;
  }

  completed(tag: string): void {
    const count = this.dataRows || Number(tag.slice(tag.lastIndexOf(' ') + 1) || Number.NaN);
    if (!Number.isNaN(count)) this.rows = (this.rows ?? 0) + count;
    this.dataRows = 0;
    this.commands++;
  }
}
