import { Server, Trash2 } from 'lucide';
import type { AgentInfo } from '../../../commands/agents.ts';
import { api } from '../../core/api.ts';
import { useQuery } from '../../core/hooks.ts';
import { t } from '../../core/i18n.ts';
import { Confirmed } from '../../ui/dialog.tsx';
import { Await, Card, Empty, Page } from '../../ui/layout.tsx';
import { Relative } from '../../ui/status.tsx';
import { Named, Table } from '../../ui/table.tsx';
import { Prose } from '../../ui/value.tsx';

/** The runtime itself, which cannot be removed. */
const LOCAL_AGENT = 'local';

export function Agents() {
  const howTo = <Prose text={t('To add a machine, make a token of the role agent, and run `packrun agent` there.')} />;
  const removal = ({ name }: AgentInfo) =>
    name !== LOCAL_AGENT && (
      <Confirmed
        role="admin"
        isCompact
        isDangerous
        icon={Trash2}
        label={t('Remove {name}', { name })}
        verb={t('Remove')}
        title={t('Remove {name}?', { name })}
        onConfirm={() => api.agents.remove(name)}
      >
        <p>{t('No step waits for it any longer. If it still runs, it comes back.')}</p>
      </Confirmed>
    );
  return (
    <Page title={t('Agents')} lead={[t('The machines on which jobs run.'), ' ', howTo]}>
      <Await query={useQuery(() => api.agents.list(), [], 5000)}>
        {(rows) => (
          <Card isFlush>
            <Table
              rows={rows}
              keyOf={({ name }) => name}
              empty={
                <Empty icon={Server} title={t('No agents')}>
                  {howTo}
                </Empty>
              }
              columns={[
                {
                  title: t('Agent'),
                  kind: 'main',
                  cell: ({ name, platform, arch, version }) => (
                    <Named name={name} detail={`${platform} ${arch} · ${version}`} />
                  ),
                },
                {
                  title: t('Status'),
                  cell: ({ online }) => (
                    <span class={`badge ${online ? 'good' : 'bad'}`}>{online ? t('Online') : t('Offline')}</span>
                  ),
                },
                { title: t('Groups'), kind: 'minor', cell: ({ groups }) => groups.join(', ') },
                { title: t('Capabilities'), kind: 'minor', cell: ({ capabilities }) => capabilities.join(', ') },
                { title: t('Last seen'), cell: ({ lastSeenAt }) => <Relative at={lastSeenAt} /> },
                { title: t('Changes'), kind: 'buttons', cell: removal },
              ]}
            />
          </Card>
        )}
      </Await>
    </Page>
  );
}
