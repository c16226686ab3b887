import { LOCATION_FIELD, type Node, tooComplex } from '../../sql/parser.js';
import { nodeAt, type Path } from './walk.js';

/** An expression is numbered with no pause. */
const MAX_NEW_OBJECTS = 30_000;
const DOTTED_NAMES = ['fields', 'funcname', 'names', 'name'];

/**
 * Numbers expressions, so that those get one number which may well be the same to the server, such as `t.a + 1` and
 * `a + 1`. A loose numbering sets casts and the quotes of constants aside too, since they may do nothing.
 */
export class Shapes {
  private readonly isLoose: boolean;
  private readonly known = new Map<object, number>();
  private readonly numbers = new Map<string, number>();
  private limit = 0;

  constructor(precision: 'close' | 'loose') {
    this.isLoose = precision === 'loose';
  }

  of(node: Node): number {
    this.limit = this.known.size + MAX_NEW_OBJECTS;
    return this.number(node);
  }

  /** Tells the paths whose node has the shape of one of these. */
  matcher(nodes: readonly Node[]): (path: Path) => boolean {
    const kinds = new Set(nodes.flatMap((node) => Object.keys(this.essence(node))));
    const shapes = new Set(nodes.map((node) => this.of(node)));
    return (path) => kinds.has(path.field) && shapes.has(this.of(nodeAt(path)));
  }

  private essence(value: object): object {
    const node = value as Node;
    if (!this.isLoose) return node;
    if ('TypeCast' in node) return this.essence(node.TypeCast.arg ?? {});
    if (!('A_Const' in node)) return node;
    const { sval, ival, fval, boolval } = node.A_Const;
    const text =
      sval?.sval ?? fval?.fval ?? (ival && String(ival.ival ?? 0)) ?? (boolval && `${boolval.boolval ?? false}`);
    return { text };
  }

  private number(object: object): number {
    let number = this.known.get(object);
    if (number !== undefined) return number;
    if (this.known.size > this.limit) throw tooComplex('An expression of a query with GROUP BY is too long.');
    let key = '';
    for (const [field, value] of Object.entries(this.essence(object))) {
      if (LOCATION_FIELD.test(field)) continue;
      const part: unknown = DOTTED_NAMES.includes(field) && Array.isArray(value) ? value.at(-1) : value;
      key += `${field} ${typeof part === 'object' && part !== null ? `#${this.number(part)}` : JSON.stringify(part)} `;
    }
    number = this.numbers.get(key) ?? this.numbers.size;
    this.numbers.set(key, number);
    this.known.set(object, number);
    return number;
  }
}
