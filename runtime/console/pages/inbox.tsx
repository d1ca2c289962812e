import { Hand, Inbox, Link2, Undo2 } from 'lucide';
import type { ListedTask, Task } from '../../features/tasks/client.ts';
import { objectionTo } from '../../features/tasks/rights.ts';
import { api } from '../core/api.ts';
import { formatTime } from '../core/format.ts';
import { useMutation, useNow, useQuery } from '../core/hooks.ts';
import { t } from '../core/i18n.ts';
import { link, usePlace } from '../core/router.ts';
import { identity, may } from '../core/session.ts';
import { Button } from '../ui/button.tsx';
import { Confirmed } from '../ui/dialog.tsx';
import { Field, Form, type Entries } from '../ui/fields.tsx';
import { Await, Card, Empty, Facts, Page, Tabs } from '../ui/layout.tsx';
import { Notice, Problem } from '../ui/notices.tsx';
import { Pager } from '../ui/pager.tsx';
import { choicesOf, SchemaFields, uploadsOf, valuesOf } from '../ui/schema-form.tsx';
import { Relative, Time } from '../ui/status.tsx';
import { Named, Table } from '../ui/table.tsx';
import { Code, Prose, Value } from '../ui/value.tsx';

export function meantFor({ claimedBy, assignee, groups = [] }: ListedTask): string {
  if (claimedBy) return t('Claimed by {user}', { user: claimedBy });
  const names = [...(assignee ? [assignee] : []), ...groups];
  return names.length > 0 ? t('For {names}', { names: names.join(', ') }) : t('For any operator');
}

export function Due({ task: { dueAt } }: { task: ListedTask }) {
  const now = useNow();
  if (!dueAt) return null;
  return Date.parse(dueAt) < now ? (
    <span class="badge bad" title={formatTime(dueAt)}>
      {t('Overdue')}
    </span>
  ) : (
    <Relative at={dueAt} />
  );
}

export function InboxPage() {
  const { mine, cursor } = usePlace().query;
  const page = useQuery(() => api.tasks.list({ mine: Boolean(mine), cursor }), [mine, cursor], 5000);
  return (
    <Page title={t('Inbox')} lead={t('Approvals, dialogs and prompts that wait for a person.')}>
      <Tabs
        label={t('Inbox')}
        items={[
          { label: t('All'), href: link(['inbox']), isCurrent: !mine },
          { label: t('For me'), href: link(['inbox'], { mine: true }), isCurrent: Boolean(mine) },
        ]}
      />
      <Await query={page}>
        {({ items, cursor: next }) => (
          <>
            <Card isFlush>
              <Table
                rows={items}
                keyOf={({ id }) => id}
                empty={
                  <Empty icon={Inbox} title={t('No task waits for an answer.')}>
                    <Prose text={t('A workflow opens one with a step such as `Approve` or `Ask`.')} />
                  </Empty>
                }
                columns={[
                  {
                    title: t('Task'),
                    kind: 'main',
                    cell: (task) => <Named name={task.title} href={link(['inbox', task.id])} detail={meantFor(task)} />,
                  },
                  { title: t('Kind'), kind: 'minor', cell: ({ kind }) => <span class="badge plain">{kind}</span> },
                  { title: t('Opened'), kind: 'minor', cell: ({ openedAt }) => <Relative at={openedAt} /> },
                  { title: t('Due'), cell: (task) => <Due task={task} /> },
                ]}
              />
            </Card>
            <Pager next={next} />
          </>
        )}
      </Await>
    </Page>
  );
}

export function TaskPage({ name: id }: { name: string }) {
  const query = useQuery(
    () => api.tasks.get(id),
    [id],
    ({ status }) => (status === 'open' ? 5000 : undefined),
  );
  const { data } = query;
  return (
    <Page
      title={data?.title ?? t('Task')}
      trail={[[t('Inbox'), link(['inbox'])]]}
      lead={data?.description && <Prose text={data.description} />}
      actions={data?.status === 'open' && may('operator') && <TaskControls task={data} />}
    >
      <Await query={query}>
        {(task) => (
          <div class="columns">
            <Card>
              {task.shown.length > 0 && (
                <dl class="shown">
                  {task.shown.map(({ label, value }) => (
                    <div>
                      <dt>{label}</dt>
                      <dd>{typeof value === 'object' ? <Value value={value} /> : String(value)}</dd>
                    </div>
                  ))}
                </dl>
              )}
              <Answer task={task} />
            </Card>
            <Card>
              <Facts
                items={[
                  [t('Run'), <a href={link(['runs', task.runId])}>{task.runId}</a>],
                  [t('Who answers'), meantFor(task)],
                  [t('Opened'), <Time at={task.openedAt} />],
                  [t('Due'), task.dueAt && <Time at={task.dueAt} />],
                  [t('Escalated'), task.escalatedAt && <Time at={task.escalatedAt} />],
                ]}
              />
            </Card>
          </div>
        )}
      </Await>
    </Page>
  );
}

function Answer({ task }: { task: Task }) {
  const { perform, isBusy, error } = useMutation();
  const { fields, status } = task;
  if (status === 'answered')
    return <Notice tone="good">{t('Answered by {user}.', { user: task.answeredBy ?? '' })}</Notice>;
  if (status !== 'open') return <Notice tone="info">{t('This task was closed without an answer.')}</Notice>;
  const objection = may('operator') ? objectionTo(identity.value!, task) : t('Answering takes the role operator.');
  if (objection) return <Notice tone="info">{objection}</Notice>;

  // If a yes or no is all that must be given, its buttons send the form.
  const [only = '', ...others] = fields.required;
  const decisive = others.length === 0 && fields.properties[only]?.type === 'boolean' ? only : undefined;
  const send = async (entries: Entries) =>
    api.tasks.answer(task.id, { ...valuesOf(fields, entries), ...(await uploadsOf(fields, entries)) });
  return (
    <Form onSubmit={(entries) => perform(() => send(entries))}>
      {/* Enter presses a form's first button, and must not decide by accident. */}
      {decisive && <button type="submit" disabled hidden />}
      <SchemaFields schema={fields} error={error} without={decisive} />
      <Problem error={error} />
      <div class="row">
        {decisive ? (
          choicesOf(fields.properties[decisive]!)?.map(([value, label]) => (
            <Button {...{ label, value, isBusy }} name={decisive} tone={value === 'true' ? 'primary' : undefined} />
          ))
        ) : (
          <Button tone="primary" label={t('Send the answer')} isBusy={isBusy} />
        )}
      </div>
    </Form>
  );
}

function TaskControls({ task }: { task: Task }) {
  const { perform, error } = useMutation();
  const change = (verb: 'claim' | 'release') => () => perform(() => api.tasks[verb](task.id));
  const mayAnswer = objectionTo(identity.value!, task) === undefined;
  async function share(entries: Entries) {
    const { path, expiresAt } = await api.tasks.link(task.id, {
      for: entries.text('for'),
      expiresIn: entries.text('expiresIn'),
    });
    const url = new URL(path.replace(/^\//, ''), location.href).href;
    return (
      <>
        <p>{t('Whoever has this link can answer once, until {time}.', { time: formatTime(expiresAt) })}</p>
        <Code text={url} />
        <a href={url} target="_blank" rel="noreferrer">
          {t('Open the page')}
        </a>
      </>
    );
  }
  return (
    <>
      <Problem error={error} />
      {task.kind !== 'prompt' &&
        (task.claimedBy
          ? (mayAnswer || may('admin')) && <Button icon={Undo2} label={t('Release')} onClick={change('release')} />
          : mayAnswer && <Button icon={Hand} label={t('Claim')} onClick={change('claim')} />)}
      {mayAnswer && (
        <Confirmed role="operator" icon={Link2} label={t('Make a link')} title={t('Make a link')} onConfirm={share}>
          <p>{t("It leads to the task's own page, and needs no token.")}</p>
          <Field name="for" label={t('For whom')} />
          <Field name="expiresIn" label={t('Valid for')} initial="7d" />
        </Confirmed>
      )}
    </>
  );
}
