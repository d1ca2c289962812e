import type { RunStatus } from '../../features/runs/client.ts';
import type { Graph, GraphEdge } from '../../languages/graph.ts';

export interface PictureProps {
  graph: Graph;
  language: string;
  text: string;
  /** With these, it shows a run. */
  marks?: Map<string, Mark>;
  taken?: Set<GraphEdge>;
  selected?: string;
  onSelect?: (name: string) => void;
}

/** What a run has done at a node. */
export interface Mark {
  status: RunStatus;
  note?: string;
}
