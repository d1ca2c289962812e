import { KeyRound, Pencil, Plus } from 'lucide';
import type { ListedSecret } from '../../../features/secrets/client.ts';
import { api } from '../../core/api.ts';
import { useQuery } from '../../core/hooks.ts';
import { t } from '../../core/i18n.ts';
import { Confirmed } from '../../ui/dialog.tsx';
import { Field, type Entries } from '../../ui/fields.tsx';
import { Await, Card, Empty, Page } from '../../ui/layout.tsx';
import { Relative } from '../../ui/status.tsx';
import { Named, Table } from '../../ui/table.tsx';
import { Remove } from './declarations.tsx';

export function Secrets() {
  const query = useQuery(() => api.secrets.list(), []);
  return (
    <Page
      title={t('Secrets')}
      lead={t('Passwords and keys, stored sealed. Nothing reads a value back.')}
      actions={<SetSecret taken={query.data} />}
    >
      <Await query={query}>
        {(rows) => (
          <Card isFlush>
            <Table
              rows={rows}
              keyOf={({ name }) => name}
              empty={
                <Empty icon={KeyRound} title={t('No secrets')}>
                  {t('An author adds one here. A form then offers it wherever a password is asked for.')}
                </Empty>
              }
              columns={[
                { title: t('Name'), kind: 'main', cell: ({ name }) => <Named name={name} /> },
                { title: t('Changed'), cell: ({ updatedAt }) => <Relative at={updatedAt} /> },
                {
                  title: t('Changes'),
                  kind: 'buttons',
                  cell: ({ name }) => [
                    <SetSecret name={name} />,
                    <Remove
                      isCompact
                      name={name}
                      remove={() => api.secrets.remove(name)}
                      warning={t('Steps that ask for it will fail.')}
                    />,
                  ],
                },
              ]}
            />
          </Card>
        )}
      </Await>
    </Page>
  );
}

function SetSecret({ name, taken }: { name?: string; taken?: ListedSecret[] }) {
  async function set(entries: Entries): Promise<void> {
    const named = name ?? entries.text('name') ?? '';
    if (taken?.some((it) => it.name === named))
      throw new Error(t('{name} exists already. Choose another name.', { name: named }));
    // A password field drops line breaks, which a key's file has.
    const [file] = entries.files('file');
    await api.secrets.set(named, file ? await file.text() : entries.raw('value'));
  }
  const title = name === undefined ? t('New secret') : t('Replace {name}', { name });
  return (
    <Confirmed
      role="author"
      {...(name === undefined ? { tone: 'primary', icon: Plus } : { isCompact: true, icon: Pencil })}
      label={title}
      title={title}
      verb={t('Save')}
      onConfirm={set}
    >
      {name === undefined && <Field name="name" label={t('Name')} isRequired />}
      <Field name="value" type="password" label={t('Value')} />
      <Field name="file" type="file" label={t('Or the text of a file')} />
    </Confirmed>
  );
}
