import { Activity, SearchX } from 'lucide';
import type { ComponentChildren } from 'preact';
import { useState } from 'preact/hooks';
import type { ListedRun, RunPage, RunStatus } from '../../features/runs/client.ts';
import { api } from '../core/api.ts';
import { useQuery } from '../core/hooks.ts';
import { t } from '../core/i18n.ts';
import { link, replace, usePlace, type Place } from '../core/router.ts';
import { Button } from '../ui/button.tsx';
import { Field, Form, type Choice, type Entries } from '../ui/fields.tsx';
import { Await, Card, Empty, Page } from '../ui/layout.tsx';
import { Pager } from '../ui/pager.tsx';
import { Duration, ExpectedEnd, isOverdue, Status, STATUSES, Time } from '../ui/status.tsx';
import { Named, Table } from '../ui/table.tsx';
import { useTargetNames } from './catalog/library.ts';

const FILTERS = ['name', 'status', 'since', 'until'] as const;

/** The API looks through a bounded number of runs for each request. For so many, a page with none is not shown. */
const EMPTY_PAGES = 5;

async function loadRuns({ name, status, since, until, cursor }: Place['query']): Promise<RunPage> {
  const isOpen = status === 'open' || status === 'overdue';
  const instant = (local?: string) => local && (new Date(local).toJSON() ?? local);
  const filter = {
    name,
    ...(isOpen ? { ended: false } : { status: status as RunStatus | undefined }),
    since: instant(since),
    until: instant(until),
  };
  for (let tries = 1; ; tries++) {
    const page = await api.listRuns({ ...filter, cursor });
    const items = page.items.filter((run) => status !== 'overdue' || isOverdue(run, Date.now()));
    ({ cursor } = page);
    if (items.length > 0 || !cursor || tries === EMPTY_PAGES) return { items, cursor };
  }
}

export function Runs() {
  const { query } = usePlace();
  const isFiltered = FILTERS.some((name) => query[name]);
  const page = useQuery(
    () => loadRuns(query),
    [query],
    ({ cursor }) => (isFiltered && cursor ? 15_000 : 3000),
  );
  const empty = (cursor?: string) =>
    isFiltered || query.cursor ? (
      <Empty
        icon={SearchX}
        title={t('No run fits')}
        action={<Button label={t('Clear the filter')} href={link(['runs'])} />}
      >
        {cursor
          ? t('Older runs are still to be searched. Go on with the next page.')
          : t('A name must be given in full.')}
      </Empty>
    ) : (
      <Empty
        icon={Activity}
        title={t('Nothing has run yet')}
        action={<Button tone="primary" label={t('Open the catalog')} href={link(['catalog'])} />}
      >
        {t('Run an action from its form, install a pack, or draw a workflow.')}
      </Empty>
    );
  return (
    <Page title={t('Runs')}>
      <Filter query={query} />
      <Await query={page}>
        {({ items, cursor }) => (
          <>
            <Card isFlush>
              <RunTable runs={items} empty={empty(cursor)} />
            </Card>
            <Pager next={cursor} />
          </>
        )}
      </Await>
    </Page>
  );
}

function Filter({ query }: { query: Place['query'] }) {
  const names = useTargetNames();
  const addressOf = (valueOf: (name: string) => string | undefined) =>
    link(['runs'], Object.fromEntries(FILTERS.map((name) => [name, valueOf(name)])));
  const current = addressOf((name) => query[name]);
  // The form is made anew only when the address changes by another hand, so that it keeps the focus.
  const [form] = useState({ address: current, edition: 0 });
  if (form.address !== current) Object.assign(form, { address: current, edition: form.edition + 1 });
  function apply(entries: Entries): void {
    form.address = addressOf((name) => entries.text(name));
    replace(form.address);
  }
  const statuses = Object.entries(STATUSES).map(([status, { label }]): Choice => [status, t(label)]);
  return (
    <Form key={form.edition} class="filters" onSubmit={apply} onChange={apply}>
      <Field name="name" type="search" label={t('Name')} initial={query.name} suggestions={names} />
      <Field
        name="status"
        label={t('Status')}
        initial={query.status}
        choices={[['', t('All')], ['open', t('Under way')], ['overdue', t('Overdue')], ...statuses]}
      />
      <Field name="since" type="datetime-local" label={t('Started from')} initial={query.since} />
      <Field name="until" type="datetime-local" label={t('Started until')} initial={query.until} />
    </Form>
  );
}

export function RunTable({ runs, empty }: { runs: ListedRun[]; empty: ComponentChildren }) {
  return (
    <Table
      rows={runs}
      keyOf={({ runId }) => runId}
      empty={empty}
      columns={[
        {
          title: t('Run'),
          kind: 'main',
          cell: ({ name, runId, parentRunId }) => (
            <Named name={name} href={link(['runs', runId])} detail={parentRunId ? `${t('Child')} · ${runId}` : runId} />
          ),
        },
        { title: t('Status'), cell: ({ status }) => <Status status={status} /> },
        { title: t('Started'), cell: ({ startedAt }) => <Time at={startedAt} /> },
        { title: t('Duration'), kind: 'minor', cell: (run) => <Duration run={run} /> },
        {
          title: t('End'),
          kind: 'minor',
          cell: (run) => (run.endedAt ? <Time at={run.endedAt} /> : <ExpectedEnd run={run} />),
        },
      ]}
    />
  );
}
