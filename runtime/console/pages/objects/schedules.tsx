import { CalendarClock, Clock, History, Pause, Play, Plus, Zap } from 'lucide';
import { useState } from 'preact/hooks';
import type { ListedSchedule } from '../../../features/schedules/client.ts';
import { api } from '../../core/api.ts';
import { formatDate } from '../../core/format.ts';
import { useQuery } from '../../core/hooks.ts';
import { t } from '../../core/i18n.ts';
import { go, link, linkHere, replace, usePlace } from '../../core/router.ts';
import { Button } from '../../ui/button.tsx';
import { Confirmed, Dialog } from '../../ui/dialog.tsx';
import { Field, type Entries } from '../../ui/fields.tsx';
import { Await, Card, Empty, Page } from '../../ui/layout.tsx';
import { Relative, Status, Time } from '../../ui/status.tsx';
import { Named, Table } from '../../ui/table.tsx';
import { useTargetNames } from '../catalog/library.ts';
import { ForecastButton, ForecastDialog } from './schedule-forecast.tsx';
import { durationIn, EditDeclaration, putObject, Remove } from './declarations.tsx';

export function Schedules() {
  const { starts, from, until } = usePlace().query;
  function create(entries: Entries): Promise<void> {
    const texts = Object.fromEntries(
      ['name', 'target', 'cron', 'timeZone', 'calendar', 'overlap'].map((key) => [key, entries.text(key)]),
    );
    return putObject(
      { kind: 'schedule', ...texts, every: durationIn(entries, 'every'), input: entries.json('input') },
      'create',
    );
  }
  const add = (
    <Confirmed
      role="author"
      tone="primary"
      icon={Plus}
      label={t('New schedule')}
      title={t('New schedule')}
      verb={t('Create')}
      onConfirm={create}
    >
      <ScheduleFields />
    </Confirmed>
  );
  return (
    <Page
      title={t('Schedules')}
      lead={t('What starts by itself, and when.')}
      actions={
        <>
          <ForecastButton />
          {add}
        </>
      }
    >
      <Await query={useQuery(() => api.schedules.list(), [], 10_000)}>
        {(rows) => (
          <Card isFlush>
            <Table
              rows={rows}
              keyOf={({ name }) => name}
              empty={
                <Empty icon={Clock} title={t('No schedules')}>
                  {t('An author creates one here, or installs a file of objects.')}
                </Empty>
              }
              columns={[
                {
                  title: t('Schedule'),
                  kind: 'main',
                  cell: ({ name, target, problem, last, failures }) => (
                    <>
                      <Named name={name} detail={target} />
                      <small class="wrong">
                        {problem ?? last?.error ?? (failures && t('{count} failures in a row', { count: failures }))}
                      </small>
                    </>
                  ),
                },
                {
                  title: t('When'),
                  kind: 'minor',
                  cell: ({ when, timeZone }) => (
                    <div class="named">
                      <code>{when}</code>
                      <small>{timeZone}</small>
                    </div>
                  ),
                },
                {
                  title: t('Last start'),
                  kind: 'minor',
                  cell: ({ last }) =>
                    last &&
                    (last.runId ? (
                      <a href={link(['runs', last.runId])}>
                        <Time at={last.dueAt} />
                      </a>
                    ) : (
                      <Time at={last.dueAt} />
                    )),
                },
                { title: t('Status'), cell: ({ last }) => last?.status && <Status status={last.status} /> },
                {
                  title: t('Next start'),
                  cell: ({ paused, nextAt }) =>
                    paused ? <span class="badge plain">{t('Paused')}</span> : nextAt && <Relative at={nextAt} />,
                },
                { title: t('Changes'), kind: 'buttons', cell: (schedule) => <Changes schedule={schedule} /> },
              ]}
            />
          </Card>
        )}
      </Await>
      {starts && <ComingStarts name={starts} />}
      {from && <ForecastDialog from={from} until={until} />}
    </Page>
  );
}

function Changes({ schedule: { name, paused, timeZone } }: { schedule: ListedSchedule }) {
  const title = paused ? t('Resume {name}?', { name }) : t('Pause {name}?', { name });
  const show = ({ runId }: { runId: string }) => go(link(['runs', runId]));
  async function backfill(entries: Entries): Promise<void> {
    show(await api.schedules.backfill(name, { from: entries.text('from') ?? '', until: entries.text('until') ?? '' }));
  }
  return (
    <>
      <Button
        isCompact
        icon={CalendarClock}
        label={t('Coming starts of {name}', { name })}
        href={linkHere({ starts: name })}
      />
      <Confirmed
        role="operator"
        isCompact
        icon={Zap}
        label={t('Run {name} now', { name })}
        title={t('Run {name} now', { name })}
        verb={t('Run now')}
        onConfirm={async () => show(await api.schedules.run(name))}
      >
        <p>{t('It starts with its input and under its overlap policy. Its coming starts stay as they are.')}</p>
      </Confirmed>
      <Confirmed
        role="operator"
        isCompact
        icon={History}
        label={t('Backfill {name}', { name })}
        title={t('Backfill {name}', { name })}
        verb={t('Backfill')}
        onConfirm={backfill}
      >
        <p>{t('Each past due time that has had no run gets one, the oldest first.')}</p>
        <div class="pair">
          <Field name="from" label={t('From')} placeholder="2030-01-01" isRequired />
          <Field name="until" label={t('Up to and including')} placeholder="2030-01-31T18:00" isRequired />
        </div>
        <p>{t('Give a date or a time in {zone}, or how long ago it was, as in 3d.', { zone: timeZone })}</p>
      </Confirmed>
      <Confirmed
        role="operator"
        isCompact
        icon={paused ? Play : Pause}
        label={title.slice(0, -1)}
        title={title}
        verb={paused ? t('Resume') : t('Pause')}
        onConfirm={() => api.schedules[paused ? 'resume' : 'pause'](name)}
      />
      <EditDeclaration isCompact kind="schedule" name={name} />
      <Remove
        isCompact
        name={name}
        remove={() => api.objects.remove('schedule', name)}
        warning={t('Runs that it has started go on.')}
      />
    </>
  );
}

function ComingStarts({ name }: { name: string }) {
  const close = () => replace(linkHere({ starts: undefined }));
  return (
    <Dialog title={t('Coming starts of {name}', { name })} onClose={close}>
      <div class="stack">
        <Await query={useQuery(() => api.schedules.next(name, { count: 10 }), [name])}>
          {(times) => (
            <Table
              isHeadless
              rows={times}
              keyOf={String}
              empty={<p>{t('None')}</p>}
              columns={[
                {
                  title: t('When'),
                  kind: 'main',
                  cell: (time) => formatDate(time, { dateStyle: 'full', timeStyle: 'long' }),
                },
              ]}
            />
          )}
        </Await>
        <footer>
          <Button label={t('Close')} onClick={close} />
        </footer>
      </div>
    </Dialog>
  );
}

function ScheduleFields() {
  const [zones] = useState(() => Intl.supportedValuesOf('timeZone'));
  return (
    <>
      <div class="pair">
        <Field name="name" label={t('Name')} isRequired />
        <Field name="target" label={t('Action or workflow')} suggestions={useTargetNames()} isRequired />
        <Field name="cron" label="Cron" placeholder="0 22 * * 1-5" />
        <Field name="every" label={t('Or every')} placeholder="15m" />
        <Field
          name="timeZone"
          label={t('Time zone')}
          initial={Intl.DateTimeFormat().resolvedOptions().timeZone}
          suggestions={zones}
        />
        <Field name="calendar" label={t('Only on these days')} placeholder="company:working" />
      </div>
      <Field
        name="overlap"
        label={t('If the last run has not ended')}
        choices={[
          ['skip', t('Skip this start')],
          ['queue', t('Wait for it')],
          ['replace', t('Cancel it')],
          ['allow', t('Run beside it')],
        ]}
      />
      <Field name="input" type="code" label={t('Input')} placeholder='{ "name": "value" }' />
    </>
  );
}
