import { t } from '../core/i18n.ts';
import { Empty, onDemand } from '../ui/layout.tsx';
import type { PictureProps } from './picture-props.ts';

/** Laying out more would hold up the page, and nobody could read it. */
const MOST_NODES = 600;

const Drawn = onDemand(async () => (await import('./drawn.tsx')).Drawn);
const Diagram = onDemand(async () => (await import('./diagram.tsx')).Diagram, 'bpmn');

export const hasDiagram = (xml: string) => /<(\w+:)?BPMNShape\b/.test(xml);

/** A BPMN file is shown as it was drawn. Any other graph is laid out here. */
export function Picture(props: PictureProps) {
  if (props.language === 'bpmn' && hasDiagram(props.text)) return <Diagram {...props} />;
  if (props.graph.nodes.length > MOST_NODES)
    return <Empty>{t('With over {count} nodes, this is too large to draw.', { count: MOST_NODES })}</Empty>;
  return <Drawn {...props} />;
}
