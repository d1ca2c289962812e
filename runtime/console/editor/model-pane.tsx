import Modeler from 'bpmn-js/lib/Modeler';
import { Box, CircleStop, Hand, Maximize, Minus, Plus, Redo2, Split, Timer, Undo2 } from 'lucide';
import { useEffect, useRef, useState } from 'preact/hooks';
import zeebe from 'zeebe-bpmn-moddle/resources/zeebe.json';
import { useQuery } from '../core/hooks.ts';
import { t } from '../core/i18n.ts';
import { markAll, THEMED } from '../graph/bpmn.ts';
import { hasDiagram } from '../graph/picture.tsx';
import { grouped, loadActions, loadDefinitions, matches } from '../pages/catalog/library.ts';
import { Button } from '../ui/button.tsx';
import { Icon } from '../ui/icon.tsx';
import { Problem } from '../ui/notices.tsx';
import { Model, partsOf, type Part, type Shape } from './model.ts';
import type { PaneProps } from './pane.ts';
import { Panel } from './panel.tsx';
import type { Offer } from './properties.ts';

interface Moddle {
  fromXML(xml: string): Promise<{ rootElement: Part; elementsById: Record<string, Part> }>;
  toXML(root: Part): Promise<{ xml: string }>;
}

const NO_OFFER: Offer = { actions: [], workflows: [] };

async function loadOffer(): Promise<Offer> {
  const [actions, definitions] = await Promise.all([loadActions(), loadDefinitions()]);
  return { actions, workflows: definitions.map(({ name }) => name) };
}

/** Lays out a file that was written by hand. The layout goes by each node's own list of flows, which such a file lacks. */
async function withDiagram(modeler: Modeler, xml: string): Promise<string> {
  const moddle = modeler.get<Moddle>('moddle');
  const { rootElement, elementsById } = await moddle.fromXML(xml);
  for (const flow of Object.values(elementsById).filter(({ $type }) => $type === 'bpmn:SequenceFlow')) {
    for (const [end, flows] of [
      ['sourceRef', 'outgoing'],
      ['targetRef', 'incoming'],
    ] as const) {
      const node = flow[end] as Part | undefined;
      if (node) node[flows] = [...new Set([...partsOf(node, flows), flow])];
    }
  }
  return (await import('bpmn-auto-layout')).layoutProcess((await moddle.toXML(rootElement)).xml);
}

/** The element whose tag is on this line of the file, or else the nearest above. */
function elementAt(model: Model, xml: string, line: number): Shape | undefined {
  const ids = [
    ...xml
      .split('\n', line)
      .join('\n')
      .matchAll(/\sid="([^"]+)"/g),
  ].map(([, id]) => id!);
  const registry = model.service('elementRegistry');
  return registry.get(ids.findLast((id) => registry.get(id)) ?? '');
}

export function ModelPane({ initial, checked, sought, onChange }: PaneProps) {
  const host = useRef<HTMLDivElement>(null);
  const [model, setModel] = useState<Model>();
  const [error, setError] = useState<unknown>();
  const [, redraw] = useState(0);
  const offer = useQuery(loadOffer, []);

  useEffect(() => {
    const modeler = new Modeler({ container: host.current!, moddleExtensions: { zeebe }, ...THEMED });
    async function open(): Promise<void> {
      await modeler.importXML(hasDiagram(initial) ? initial : await withDiagram(modeler, initial));
      host.current?.querySelector('.djs-container > svg')?.setAttribute('aria-label', t('Graph'));
      modeler.on(['selection.changed', 'commandStack.changed'], () => redraw((count) => count + 1));
      modeler.on(
        'commandStack.changed',
        () => void modeler.saveXML({ format: true }).then(({ xml }) => onChange(xml!), setError),
      );
      const opened = new Model(modeler);
      opened.fit();
      setModel(opened);
    }
    open().catch(setError);
    return () => modeler.destroy();
  }, []);

  useEffect(() => {
    if (!model || !checked) return undefined;
    const markers = checked.diagnostics.map(({ line, severity }): [string, string] => [
      elementAt(model, checked.text, line)?.id ?? '',
      severity === 'error' ? 'faulty' : 'doubtful',
    ]);
    return markAll(model.modeler, markers);
  }, [model, checked]);
  useEffect(() => sought && checked && model?.select(elementAt(model, checked.text, sought.line)), [sought]);

  const zoom = (factor: number) => () => model?.service('canvas').zoom(model.service('canvas').zoom() * factor, 'auto');
  return (
    <>
      <Problem error={error ?? offer.error} />
      <div class="card modeler">
        {model && <Palette model={model} offer={offer.data ?? NO_OFFER} />}
        <div class="frame">
          <div class="diagram" ref={host} />
          <div class="zoom segments">
            <Button isCompact icon={Undo2} label={t('Undo')} onClick={() => model?.service('commandStack').undo()} />
            <Button isCompact icon={Redo2} label={t('Redo')} onClick={() => model?.service('commandStack').redo()} />
            <Button isCompact icon={Minus} label={t('Zoom out')} onClick={zoom(0.8)} />
            <Button isCompact icon={Maximize} label={t('Fit')} onClick={() => model?.fit()} />
            <Button isCompact icon={Plus} label={t('Zoom in')} onClick={zoom(1.25)} />
          </div>
        </div>
        {model && <Panel model={model} offer={offer.data ?? NO_OFFER} />}
      </div>
    </>
  );
}

function Palette({ model, offer }: { model: Model; offer: Offer }) {
  const [search, setSearch] = useState('');
  const plain = (type: string, eventDefinitionType?: string) => () =>
    model.service('elementFactory').createShape({ type, eventDefinitionType });
  const flow = [
    { label: t('Decision'), icon: Split, make: plain('bpmn:ExclusiveGateway') },
    { label: t('Timer'), icon: Timer, make: plain('bpmn:IntermediateCatchEvent', 'bpmn:TimerEventDefinition') },
    { label: t('End'), icon: CircleStop, make: plain('bpmn:EndEvent') },
  ];
  const found = offer.actions.filter(({ name, action }) => matches(search, name, action.title, action.group));
  const groups = [
    { title: t('Flow'), entries: flow.filter(({ label }) => matches(search, label)) },
    ...grouped(found).map(([title, actions]) => ({
      title,
      entries: actions.map((it) => ({
        label: it.action.title ?? it.action.className,
        icon: it.action.human ? Hand : Box,
        make: () => model.taskFor(it),
      })),
    })),
  ];
  return (
    <section class="palette" aria-label={t('Actions')}>
      <input
        type="search"
        aria-label={t('Search')}
        placeholder={t('Search')}
        onInput={({ currentTarget }) => setSearch(currentTarget.value)}
      />
      <div>
        {groups.map(
          ({ title, entries }) =>
            entries.length > 0 && (
              <>
                <h2>{title}</h2>
                {entries.map(({ label, icon, make }) => (
                  <button
                    type="button"
                    draggable
                    onClick={() => model.append(make())}
                    onDragStart={(event) => model.service('create').start(event, make())}
                  >
                    <Icon of={icon} size={15} />
                    <span>{label}</span>
                  </button>
                ))}
              </>
            ),
        )}
      </div>
    </section>
  );
}
