import { Ban, Plus, Ticket } from 'lucide';
import type { TokenInfo } from '../../../features/access/client.ts';
import type { Role } from '../../../features/common/principal.ts';
import { api } from '../../core/api.ts';
import { useQuery } from '../../core/hooks.ts';
import { t } from '../../core/i18n.ts';
import { Confirmed } from '../../ui/dialog.tsx';
import { Field, type Entries } from '../../ui/fields.tsx';
import { Await, Card, Empty, Page } from '../../ui/layout.tsx';
import { Notice } from '../../ui/notices.tsx';
import { Relative } from '../../ui/status.tsx';
import { Named, Table } from '../../ui/table.tsx';
import { Code } from '../../ui/value.tsx';
import { durationIn } from './declarations.tsx';

async function create(entries: Entries) {
  const holder = {
    user: entries.text('user') ?? '',
    role: entries.text('role') as Role,
    groups: entries.list('groups'),
    targets: entries.list('targets'),
  };
  const { token } = await api.tokens.create({
    ...holder,
    expiresIn: durationIn(entries, 'expiresIn'),
  });
  return (
    <>
      <Notice tone="warn">{t('Copy it now. It is not shown again.')}</Notice>
      <Code text={token} />
    </>
  );
}

const isValid = ({ revokedAt, expiresAt }: TokenInfo) => !revokedAt && Date.parse(expiresAt) > Date.now();

export function Tokens() {
  const add = (
    <Confirmed
      role="admin"
      tone="primary"
      icon={Plus}
      label={t('New token')}
      title={t('New token')}
      verb={t('Create')}
      onConfirm={create}
    >
      <Field name="user" label={t('User')} isRequired />
      <Field
        name="role"
        label={t('Role')}
        initial="operator"
        choices={[
          ['viewer', `viewer: ${t('reads')}`],
          ['operator', `operator: ${t('also starts and controls runs')}`],
          ['author', `author: ${t('also installs and edits')}`],
          ['admin', `admin: ${t('also manages tokens and agents')}`],
          ['agent', `agent: ${t('only takes work')}`],
        ]}
      />
      <div class="pair">
        <Field name="groups" label={t('Groups')} help={t('With commas between them.')} />
        <Field name="expiresIn" label={t('Valid for')} initial="90d" />
      </div>
      <Field
        name="targets"
        label={t('Limited to')}
        help={t('Names of actions and workflows, or for an agent its own.')}
      />
    </Confirmed>
  );
  const revocation = (it: TokenInfo) =>
    isValid(it) && (
      <Confirmed
        role="admin"
        isCompact
        isDangerous
        icon={Ban}
        label={t('Revoke the token of {user}', { user: it.user })}
        verb={t('Revoke')}
        title={t('Revoke the token of {user}', { user: it.user })}
        onConfirm={() => api.tokens.revoke(it.id)}
      >
        <p>{t('It stops working at once, and for good.')}</p>
      </Confirmed>
    );
  return (
    <Page
      title={t('Tokens')}
      lead={t('Each person, program and agent signs in with a token of its own.')}
      actions={add}
    >
      <Await query={useQuery(() => api.tokens.list(), [])}>
        {(rows) => (
          <Card isFlush>
            <Table
              rows={rows.toReversed()}
              keyOf={({ id }) => id}
              empty={
                <Empty icon={Ticket} title={t('No tokens')}>
                  {t('Make one for each person, so that runs and answers carry their name.')}
                </Empty>
              }
              columns={[
                { title: t('User'), kind: 'main', cell: ({ user, id }) => <Named name={user} detail={id} /> },
                { title: t('Role'), cell: ({ role }) => <span class="badge plain">{role}</span> },
                { title: t('Groups'), kind: 'minor', cell: ({ groups }) => groups.join(', ') },
                { title: t('Limited to'), kind: 'minor', cell: ({ targets }) => targets?.join(', ') },
                {
                  title: t('Expires'),
                  cell: (it) =>
                    isValid(it) ? (
                      <Relative at={it.expiresAt} />
                    ) : (
                      <span class="badge bad">{it.revokedAt ? t('Revoked') : t('Expired')}</span>
                    ),
                },
                { title: t('Changes'), kind: 'buttons', cell: revocation },
              ]}
            />
          </Card>
        )}
      </Await>
    </Page>
  );
}
