import { CalendarClock } from 'lucide';
import type { ForecastStart } from '../../../features/schedules/client.ts';
import { api } from '../../core/api.ts';
import { useQuery } from '../../core/hooks.ts';
import { t } from '../../core/i18n.ts';
import { linkHere, replace } from '../../core/router.ts';
import { Button } from '../../ui/button.tsx';
import { Confirmed, Dialog } from '../../ui/dialog.tsx';
import { Field, type Entries } from '../../ui/fields.tsx';
import { Await } from '../../ui/layout.tsx';
import { Time } from '../../ui/status.tsx';
import { Named, Table } from '../../ui/table.tsx';

const ownZone = () => Intl.DateTimeFormat().resolvedOptions().timeZone;

export function ForecastButton() {
  async function show(entries: Entries): Promise<void> {
    replace(linkHere({ from: entries.text('from') ?? 'now', until: entries.text('until') }));
  }
  return (
    <Confirmed
      role="viewer"
      icon={CalendarClock}
      label={t('Forecast')}
      title={t('Forecast')}
      verb={t('List the starts')}
      onConfirm={show}
    >
      <div class="pair">
        <Field name="from" label={t('From')} placeholder="2030-01-31T18:00" />
        <Field name="until" label={t('Up to and including')} placeholder="2030-02-01T06:00" />
      </div>
      <p>{t('Give times in {zone}, or leave them out for the next 24 hours.', { zone: ownZone() })}</p>
    </Confirmed>
  );
}

function notesOn({ paused, overlap }: ForecastStart): string {
  const fates = {
    skipped: t('Would be skipped'),
    queued: t('Would wait for the run before'),
    replaced: t('Would be replaced'),
  };
  const notes = [paused && t('Paused'), overlap && fates[overlap]];
  return notes.filter(Boolean).join(' · ');
}

export function ForecastDialog({ from, until }: { from: string; until?: string }) {
  const close = () => replace(linkHere({ from: undefined, until: undefined }));
  const query = useQuery(() => api.schedules.forecast({ from, until, timeZone: ownZone() }), [from, until]);
  return (
    <Dialog title={t('Forecast')} onClose={close}>
      <div class="stack">
        <Await query={query}>
          {({ starts, problems }) => (
            <>
              {problems.map(({ schedule, message }) => (
                <p key={schedule} class="wrong">{`${schedule}: ${message}`}</p>
              ))}
              <Table
                rows={starts}
                keyOf={({ schedule, dueAt }) => `${dueAt} ${schedule}`}
                empty={<p>{t('None')}</p>}
                columns={[
                  {
                    title: t('Schedule'),
                    kind: 'main',
                    cell: (it) => <Named name={it.schedule} detail={notesOn(it) || it.target} />,
                  },
                  { title: t('When'), cell: ({ dueAt }) => <Time at={dueAt} /> },
                  {
                    title: t('Expected end'),
                    cell: ({ expectedEndAt, unknown }) => (
                      <div class="named">
                        {expectedEndAt && <Time at={expectedEndAt} />}
                        {unknown.length > 0 && <small>{t('Not every runtime is known')}</small>}
                      </div>
                    ),
                  },
                ]}
              />
            </>
          )}
        </Await>
        <footer>
          <Button label={t('Close')} onClick={close} />
        </footer>
      </div>
    </Dialog>
  );
}
