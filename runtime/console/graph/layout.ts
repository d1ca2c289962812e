import { Graph as Layered, layout } from '@dagrejs/dagre';
import type { Graph, GraphEdge, GraphNode } from '../../languages/graph.ts';
import { fitted, widthOf } from './labels.ts';

export interface Point {
  x: number;
  y: number;
}

export interface Size {
  width: number;
  height: number;
}

export interface Layout extends Size {
  /** Each with its top left corner. A group has its content, placed from that corner. */
  boxes: (Point & Size & { node: GraphNode; content?: Layout & Point })[];
  /** One without an edge comes from the point where the run begins. */
  lines: {
    edge?: GraphEdge;
    to: string;
    start: Point;
    path: string;
    label?: Point & { text: string; width: number };
  }[];
}

const NODE = { width: 196, height: 52 };
const GROUP_HEAD = 34;
const MARGIN = 16;
const WIDEST_EDGE_LABEL = 186;
/** The layout library has names of its own, and keeps them in plain objects. */
const idOf = (index: number) => `n${index}`;

/** Groups are laid out from the inside, each as one box of the level above. */
export function layOut({ nodes, edges }: Graph, isAcross: boolean, within?: string): Layout {
  const members = nodes.filter((node) => node.within === within);
  const ids = new Map(members.map(({ name }, index) => [name, idOf(index)]));
  const layered = new Layered({ multigraph: true });
  layered.setGraph({
    rankdir: isAcross ? 'LR' : 'TB',
    nodesep: 24,
    ranksep: isAcross ? 56 : 44,
    edgesep: 16,
    marginx: MARGIN,
    marginy: MARGIN,
  });

  const contents = members.map((node, index) => {
    const content =
      node.kind === 'group' && nodes.some((it) => it.within === node.name)
        ? layOut({ nodes, edges }, isAcross, node.name)
        : undefined;
    layered.setNode(
      idOf(index),
      content
        ? { width: Math.max(content.width, NODE.width), height: content.height + GROUP_HEAD - MARGIN / 2 }
        : { ...NODE },
    );
    return content;
  });
  const starts = within === undefined && !isAcross ? members.filter(({ isStart }) => isStart) : [];
  if (starts.length > 0) layered.setNode('start', { width: 12, height: 12 });
  const links = [
    ...starts.map(({ name }) => ({ v: 'start', to: name, edge: undefined })),
    ...edges
      .filter(({ from, to }) => ids.has(from) && ids.has(to))
      .map((edge) => ({ v: ids.get(edge.from)!, to: edge.to, edge })),
  ].map((link, index) => {
    const text = link.edge?.label && fitted(link.edge.label, 'edge', WIDEST_EDGE_LABEL);
    return { ...link, w: ids.get(link.to)!, name: String(index), text, width: text ? widthOf(text, 'edge') + 14 : 0 };
  });
  for (const { v, w, name, text, width, edge } of links)
    layered.setEdge(v, w, { width, height: text ? 18 : 0, labelpos: 'c', weight: edge?.onError ? 1 : 4 }, name);
  layout(layered);

  const { width, height } = layered.graph() as Size;
  return {
    width,
    height,
    boxes: members.map((node, index) => {
      const box = layered.node(idOf(index)) as Point & Size;
      const inner = contents[index];
      const content = inner && { ...inner, x: (box.width - inner.width) / 2, y: GROUP_HEAD - MARGIN / 2 };
      return {
        node,
        x: box.x - box.width / 2,
        y: box.y - box.height / 2,
        width: box.width,
        height: box.height,
        content,
      };
    }),
    lines: links.map(({ v, w, name, text, width: labelWidth, edge, to }) => {
      const { points, x, y } = layered.edge(v, w, name) as Point & { points: Point[] };
      const [source, target] = [v, w].map((id) => layered.node(id) as Point & Size) as [Point & Size, Point & Size];
      const along = isAcross ? 'x' : 'y';
      const side = (box: Point & Size, sign: number) => ({
        x: box.x,
        y: box.y,
        [along]: box[along] + (sign * (isAcross ? box.width : box.height)) / 2,
      });
      const isOnward = target[along] > source[along];
      const course = isOnward ? [side(source, 1), ...points.slice(1, -1), side(target, -1)] : points;
      const path = isOnward ? flowAlong(course, isAcross) : curveThrough(course);
      return { edge, to, start: course[0]!, path, label: text ? { x, y, text, width: labelWidth } : undefined };
    }),
  };
}

/** A line that passes each of its points in the direction of the flow. */
function flowAlong(points: Point[], isAcross: boolean): string {
  const bends = points.slice(1).map(({ x, y }, index) => {
    const from = points[index]!;
    const [midX, midY] = [(from.x + x) / 2, (from.y + y) / 2];
    return isAcross ? `C${midX} ${from.y} ${midX} ${y} ${x} ${y}` : `C${from.x} ${midY} ${x} ${midY} ${x} ${y}`;
  });
  return `M${points[0]!.x} ${points[0]!.y}${bends.join('')}`;
}

/** For a way back: it begins and ends at its points, and leans toward those between. */
function curveThrough([first, ...rest]: Point[]): string {
  const bends = rest.slice(0, -1).map(({ x, y }, index) => {
    const next = rest[index + 1]!;
    return index === rest.length - 2
      ? `Q${x} ${y} ${next.x} ${next.y}`
      : `Q${x} ${y} ${(x + next.x) / 2} ${(y + next.y) / 2}`;
  });
  return `M${first!.x} ${first!.y}${bends.join('') || `L${rest[0]!.x} ${rest[0]!.y}`}`;
}
