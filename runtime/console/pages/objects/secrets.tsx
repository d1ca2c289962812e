import { KeyRound, Pencil, Plus } from 'lucide';
import { Fragment } from 'preact';
import { useState } from 'preact/hooks';
import { locationText, type ListedSecret } from '../../../features/secrets/client.ts';
import { api } from '../../core/api.ts';
import { useQuery } from '../../core/hooks.ts';
import { t } from '../../core/i18n.ts';
import { Confirmed } from '../../ui/dialog.tsx';
import { Field, type Entries } from '../../ui/fields.tsx';
import { Await, Card, Empty, Page } from '../../ui/layout.tsx';
import { announce } from '../../ui/notices.tsx';
import { Relative } from '../../ui/status.tsx';
import { Named, Table } from '../../ui/table.tsx';
import { Remove, useObjects } from './declarations.tsx';

export function Secrets() {
  const query = useQuery(() => api.secrets.list(), []);
  const sources = useObjects('secret-source').data?.map(({ name }) => name) ?? [];
  return (
    <Page
      title={t('Secrets')}
      lead={t('Passwords and keys, stored sealed. Nothing reads a value back.')}
      actions={<SetSecret taken={query.data} sources={sources} />}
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
                { title: t('Kept in'), cell: ({ location }) => (location ? locationText(location) : 'packrun') },
                { title: t('Changed'), cell: ({ updatedAt }) => <Relative at={updatedAt} /> },
                {
                  title: t('Changes'),
                  kind: 'buttons',
                  cell: ({ name, location }) => [
                    <SetSecret name={name} location={location} sources={sources} />,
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

interface SetSecretProps extends Partial<Pick<ListedSecret, 'name' | 'location'>> {
  taken?: ListedSecret[];
  sources: string[];
}

function SetSecret({ name, taken, ...rest }: SetSecretProps) {
  async function set(entries: Entries): Promise<void> {
    const named = name ?? entries.text('name') ?? '';
    if (taken?.some((it) => it.name === named))
      throw new Error(t('{name} exists already. Choose another name.', { name: named }));
    const source = entries.text('source');
    if (source) {
      const location = { source, key: entries.text('key') ?? '', field: entries.text('field') };
      const { warning } = await api.secrets.refer(named, location);
      if (warning) announce(t('Saved, but it cannot be read now. {warning}', { warning }));
      return;
    }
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
      <ValueFields {...rest} />
    </Confirmed>
  );
}

function ValueFields({ location, sources }: SetSecretProps) {
  const [source, setSource] = useState(location?.source ?? '');
  return (
    <>
      {sources.length > 0 && (
        <Field
          name="source"
          label={t('Kept in')}
          choices={[['', 'packrun'], ...sources]}
          initial={source}
          onChange={setSource}
        />
      )}
      {source ? (
        <Fragment key="reference">
          <Field name="key" label={t('Key')} initial={location?.key} isRequired />
          <Field name="field" label={t('Field of its JSON')} initial={location?.field} />
        </Fragment>
      ) : (
        <Fragment key="value">
          <Field name="value" type="password" label={t('Value')} />
          <Field name="file" type="file" label={t('Or the text of a file')} />
        </Fragment>
      )}
    </>
  );
}
