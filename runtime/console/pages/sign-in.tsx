import { useEffect } from 'preact/hooks';
import { useMutation, useQuery } from '../core/hooks.ts';
import { t } from '../core/i18n.ts';
import { goToProvider, offeredIssuers } from '../core/issuers.ts';
import { signIn } from '../core/session.ts';
import { hasCode } from '../core/api.ts';
import { Button } from '../ui/button.tsx';
import { Field, Form, Tick } from '../ui/fields.tsx';
import { Brand } from '../ui/icon.tsx';
import { Problem } from '../ui/notices.tsx';
import { Prose } from '../ui/value.tsx';

export function SignIn({ reason }: { reason: unknown }) {
  const { perform, isBusy, error } = useMutation();
  const issuers = useQuery(offeredIssuers, []).data ?? [];
  useEffect(() => void (document.title = `${t('Sign in')} · packrun`), []);
  // The API's remedy is meant for programs.
  const isUnknown = hasCode(error, 'unauthorized') && String(error).includes('Bearer');
  return (
    <main class="sign-in">
      <Brand />
      <div class="card">
        <Form onSubmit={(entries) => perform(() => signIn(entries.text('token') ?? '', entries.data.has('lasting')))}>
          <h1>{t('Sign in')}</h1>
          <Problem error={isUnknown ? t('The server does not know this token. Copy it again.') : (error ?? reason)} />
          {issuers.map(({ name, title = name }) => (
            <Button
              key={name}
              tone="primary"
              label={t('Continue with {title}', { title })}
              onClick={() => perform(() => goToProvider(name))}
            />
          ))}
          <Field name="token" type="password" label={t('Token')} isRequired />
          <Tick name="lasting" label={t('Stay signed in on this device')} />
          <Button tone={issuers.length > 0 ? undefined : 'primary'} label={t('Sign in')} isBusy={isBusy} />
        </Form>
      </div>
      <p class="faint">
        <Prose
          text={t(
            '`packrun serve` prints a link that signs you in. An admin makes further tokens with `packrun tokens create`.',
          )}
        />
      </p>
    </main>
  );
}
