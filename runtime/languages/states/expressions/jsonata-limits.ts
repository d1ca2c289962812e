import { LONGEST_SEARCHED_TEXT, LONGEST_SORTED_LIST, type Watchdog } from '../../offloading.ts';
import type { QueryNode } from './jsonata-tree.ts';

const SORTING = new Set<unknown>(['sort', 'shuffle', 'distinct']);
const BUILDING = new Set<unknown>(['range', 'pad']);
const LARGEST_BUILT = 200_000;

/** Nothing interrupts a built-in function, so an expression is offloaded before a slow one can get a large value. */
export class SizeLimits {
  private readonly sorts: boolean;
  private readonly searches: boolean;
  /** The nodes whose value tells how large a list or a text is to be. */
  private readonly sizes: Set<QueryNode | undefined>;

  constructor(nodes: QueryNode[]) {
    this.sorts = nodes.some(({ type, value }) => type === 'variable' && SORTING.has(value));
    this.searches = nodes.some(({ type }) => type === 'regex');
    this.sizes = new Set(
      nodes.flatMap(({ type, value, rhs, procedure, arguments: given = [] }) =>
        type === 'binary' && value === '..' ? [rhs] : BUILDING.has(procedure?.value) ? given : [],
      ),
    );
  }

  check(node: QueryNode, value: unknown, watchdog: Watchdog): void {
    if (typeof value === 'number') {
      if (this.sizes.has(node)) watchdog.checkSize(Math.abs(value), LARGEST_BUILT);
    } else if (typeof value === 'string') {
      if (this.searches) watchdog.checkSize(value.length, LONGEST_SEARCHED_TEXT);
    } else if (this.sorts && Array.isArray(value)) {
      watchdog.checkSize(value.length, LONGEST_SORTED_LIST);
    }
  }
}
