import { useEffect, useState } from 'preact/hooks';
import UPlot from 'uplot';
import { formatDuration, formatTime } from '../core/format.ts';
import { useWidth } from '../core/hooks.ts';
import { language, t } from '../core/i18n.ts';
import { theme } from '../core/preferences.ts';
import { linkHere, replace, usePlace } from '../core/router.ts';
import { useShared } from '../core/shared.ts';
import { Card } from '../ui/layout.tsx';
import { Table } from '../ui/table.tsx';
import type { Runtimes } from '../../features/statistics/client.ts';

/** A canvas cannot read the theme's variables, so they are resolved on an element. */
function colourOf(element: HTMLElement, variable: string): string {
  element.style.color = `var(${variable})`;
  const { color } = getComputedStyle(element);
  element.style.color = '';
  return color;
}

export function RuntimeChart({ recent }: Pick<Runtimes, 'recent'>) {
  const [host, width] = useWidth<HTMLDivElement>();
  const { query } = usePlace();
  const [pointed, setPointed] = useState<number>();
  const series = [
    { id: 'real', label: t('Real'), colour: '--info', values: recent.map(({ ms }) => ms) },
    {
      id: 'estimated',
      label: t('Estimated'),
      colour: '--good',
      values: recent.map(({ estimatedMs }) => estimatedMs ?? null),
      dash: [6, 5],
    },
  ].map((it) => ({ ...it, show: query[it.id] !== 'off' }));

  useEffect(() => {
    const element = host.current;
    if (!element || width === 0) return undefined;
    const line = { stroke: colourOf(element, '--line'), width: 1 };
    const axis = { stroke: colourOf(element, '--muted'), font: '12px Inter, sans-serif', ticks: { show: false } };
    const plot = new UPlot(
      {
        width,
        height: 280,
        legend: { show: false },
        cursor: { y: false, drag: { x: false } },
        scales: {
          x: { time: false, range: [0.5, recent.length + 0.5] },
          y: { range: (_, __, most) => [0, 1.15 * (most || 1)] },
        },
        axes: [
          { ...axis, grid: { show: false }, incrs: [1, 2, 5, 10], size: 30 },
          { ...axis, grid: line, size: 76, values: (_, ticks) => ticks.map(formatDuration) },
        ],
        series: [
          {},
          ...series.map(({ colour, show, ...it }) => {
            const stroke = colourOf(element, colour);
            return { show, stroke, width: 2, dash: it.dash, points: { show: !it.dash, size: 7, fill: stroke } };
          }),
        ],
        hooks: { setCursor: [({ cursor }) => setPointed(cursor.idx ?? undefined)] },
      },
      [recent.map((_, index) => index + 1), ...series.map(({ values }) => values)],
      element,
    );
    return () => plot.destroy();
  }, [JSON.stringify(recent), width, query.real, query.estimated, useShared(theme), language.value]);

  const index = Math.min(pointed ?? Infinity, recent.length - 1);
  const toggles = series.map(({ id, label, show, values }) => (
    <button
      type="button"
      class={`button series ${id}`}
      aria-pressed={show}
      onClick={() => replace(linkHere({ [id]: show ? 'off' : undefined }))}
    >
      {label} <span class="faint">{typeof values[index] === 'number' && formatDuration(values[index])}</span>
    </button>
  ));
  return (
    <Card title={t('The last successful runs')} actions={toggles}>
      <div
        ref={host}
        class="chart"
        role="img"
        aria-label={t('Real against estimated runtime. The table below has the figures.')}
      />
      <details>
        <summary>{t('The figures')}</summary>
        <Table
          rows={recent.map((it, number) => ({ ...it, number: number + 1 }))}
          keyOf={({ number }) => String(number)}
          empty={null}
          columns={[
            { title: t('Run'), cell: ({ number }) => number },
            { title: t('Ended'), kind: 'main', cell: ({ endedAt }) => formatTime(endedAt) },
            { title: t('Real'), cell: ({ ms }) => formatDuration(ms) },
            {
              title: t('Estimated'),
              cell: ({ estimatedMs }) => estimatedMs !== undefined && formatDuration(estimatedMs),
            },
          ]}
        />
      </details>
    </Card>
  );
}
