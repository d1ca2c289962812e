import { Network } from 'lucide';
import type { AdminClient } from '../../../features/admin/client.ts';
import { api } from '../../core/api.ts';
import { useQuery } from '../../core/hooks.ts';
import { t } from '../../core/i18n.ts';
import { Await, Card, Empty, Page } from '../../ui/layout.tsx';
import { Relative } from '../../ui/status.tsx';
import { Named, Table } from '../../ui/table.tsx';

type Server = Awaited<ReturnType<AdminClient['servers']>>[number];

function Status({ status }: Pick<Server, 'status'>) {
  if (status === 'serving') return <span class="badge good">{t('Online')}</span>;
  if (status === 'draining') return <span class="badge warn">{t('Draining')}</span>;
  return <span class="badge bad">{t('Offline')}</span>;
}

export function Servers() {
  return (
    <Page title={t('Servers')} lead={t('The servers that share this database, and their load.')}>
      <Await query={useQuery(() => api.admin.servers(), [], 2000)}>
        {(rows) => (
          <Card isFlush>
            <Table
              rows={rows}
              keyOf={({ id }) => id}
              empty={
                <Empty icon={Network} title={t('No servers to show')}>
                  {t(
                    'Several servers can share a PostgreSQL database. The admins of the namespace default see them here.',
                  )}
                </Empty>
              }
              columns={[
                {
                  title: t('Server'),
                  kind: 'main',
                  cell: ({ url, host, pid, version }) => (
                    <Named name={url ?? host} detail={`${host} · PID ${pid} · ${version}`} />
                  ),
                },
                { title: t('Status'), cell: ({ status }) => <Status status={status} /> },
                { title: t('Busy workers'), cell: ({ busy, workers }) => `${busy} / ${workers}` },
                { title: t('Queued'), cell: ({ queued }) => String(queued) },
                { title: t('Started'), kind: 'minor', cell: ({ startedAt }) => <Relative at={startedAt} /> },
                { title: t('Last seen'), kind: 'minor', cell: ({ lastSeenAt }) => <Relative at={lastSeenAt} /> },
              ]}
            />
          </Card>
        )}
      </Await>
    </Page>
  );
}
