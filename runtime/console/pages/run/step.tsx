import { X } from 'lucide';
import { useEffect, useRef } from 'preact/hooks';
import type { StepEvent } from '../../../features/runs/client.ts';
import { formatDuration } from '../../core/format.ts';
import { useQuery } from '../../core/hooks.ts';
import { t } from '../../core/i18n.ts';
import { link, linkHere, replace, usePlace } from '../../core/router.ts';
import { isStep } from '../../graph/path.ts';
import { Button } from '../../ui/button.tsx';
import { Field } from '../../ui/fields.tsx';
import { Await, Card, Facts } from '../../ui/layout.tsx';
import { Notice } from '../../ui/notices.tsx';
import { Status, STATUSES, Time } from '../../ui/status.tsx';
import { Code, Value } from '../../ui/value.tsx';
import { isRestartable, Restart, Skip } from './controls.tsx';
import { historyOf, type Followed } from './following.ts';
import { attemptsOf, type Attempt } from './progress.ts';
import { JobReport, useReports } from './reports.tsx';
import { useEarlierEvents } from './timeline.tsx';

export function StepPanel({ step, followed, attempts }: { step: string; followed: Followed; attempts: Attempt[] }) {
  const { run, definition } = followed;
  const { query } = usePlace();
  const older = useEarlierEvents(run.runId).data;
  const tries = (older ? attemptsOf(older.items, run) : attempts).filter((it) => it.step === step);
  const shown = tries.find(({ key }) => key === query.try) ?? tries.at(-1);
  const node = definition.graph?.nodes.find(({ name }) => name === step);
  const isCurrent = run.currentSteps.some((it) => it.step === step) && run.status !== 'suspended';
  const panel = useRef<HTMLElement>(null);
  // On a phone it lies below the graph.
  useEffect(() => panel.current?.querySelector('header')?.scrollIntoView({ block: 'nearest' }), [query.try]);
  const label = ({ attempt, status }: Attempt, index: number) =>
    [
      attempt !== index + 1 && index + 1,
      (attempt > 1 || index === 0) && t('Attempt {attempt}', { attempt }),
      t(STATUSES[status].label),
    ]
      .filter(Boolean)
      .join(' · ');
  return (
    <aside ref={panel} aria-label={t('Step')}>
      <Card
        title={step}
        actions={<Button isCompact icon={X} label={t('Close')} href={linkHere({ step: undefined, try: undefined })} />}
      >
        <div class="row controls">
          {isRestartable(followed) && node && <Restart followed={followed} from={step} />}
          {(isCurrent || (isRestartable(followed) && tries.length > 0 && tries.at(-1)!.status !== 'succeeded')) && (
            <Skip run={run} step={step} />
          )}
          {shown?.childRunId && <Button label={t('Open the run')} href={link(['runs', shown.childRunId])} />}
        </div>
        {tries.length > 1 && (
          <Field
            name="try"
            label={t('Attempts')}
            initial={shown?.key}
            choices={tries.map((it, index) => [it.key, label(it, index)])}
            onChange={(key) => replace(linkHere({ try: key }))}
          />
        )}
        {shown ? (
          <Details followed={followed} attempt={shown} />
        ) : (
          <p class="faint">
            {!node || isStep(node)
              ? t('This step has not run.')
              : t('This only steers the run, so no input or output is kept for it.')}
          </p>
        )}
      </Card>
    </aside>
  );
}

function Details({ followed: { run, definition }, attempt }: { followed: Followed; attempt: Attempt }) {
  const { step, stepId, status, start, ms, cursor, action, agent, returnCode, error, log } = attempt;
  const whole = useQuery(
    async () => (await historyOf(run.runId, { upTo: cursor, limit: 1, brief: false })).items[0] as StepEvent,
    [cursor],
  );
  const estimate = definition.estimates.find((it) => it.step === step)?.ms;
  const reports = useReports(run).data?.filter(({ id }) => Number.parseInt(id) === stepId) ?? [];
  return (
    <>
      <Facts
        items={[
          [t('Status'), <Status status={status} />],
          [t('Started'), <Time at={new Date(start).toISOString()} />],
          [t('Duration'), ms !== undefined && formatDuration(ms)],
          [t('Estimate'), estimate !== undefined && formatDuration(estimate)],
          [t('Action'), action],
          [t('Agent'), agent],
          [t('Return code'), returnCode],
        ]}
      />
      {error && (
        <Notice tone="bad" title={error.name}>
          <p>{error.message}</p>
        </Notice>
      )}
      <Await query={whole}>
        {({ input, output }) => (
          <>
            <div>
              <h3>{t('Input')}</h3>
              <Value value={input} />
            </div>
            {status === 'succeeded' && (
              <div>
                <h3>{t('Output')}</h3>
                <Value value={output} />
              </div>
            )}
          </>
        )}
      </Await>
      {log?.length ? (
        <div>
          <h3>{t('Report')}</h3>
          <Code text={log.join('\n')} />
        </div>
      ) : null}
      {reports.map(({ id, agent: on }) => (
        <div key={id}>
          <h3>{`${t('Report')} · ${on ?? id}`}</h3>
          <JobReport run={run} id={id} />
        </div>
      ))}
    </>
  );
}
