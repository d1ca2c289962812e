import { Compass, Lock } from 'lucide';
import { useEffect, useErrorBoundary, useRef, useState } from 'preact/hooks';
import { refusal, token } from './core/api.ts';
import { language, t } from './core/i18n.ts';
import { finishSignIn, isBackFromProvider } from './core/issuers.ts';
import { link, replace, usePlace } from './core/router.ts';
import { identify, identity, signInByCode } from './core/session.ts';
import { useShared } from './core/shared.ts';
import { Navigation } from './navigation.tsx';
import { SignIn } from './pages/sign-in.tsx';
import { SECTIONS, isOffered } from './sections.tsx';
import { Button } from './ui/button.tsx';
import { Card, Empty, Page } from './ui/layout.tsx';
import { Announcements, Problem } from './ui/notices.tsx';

export function App() {
  useShared(language);
  const [user, refused] = [useShared(identity), useShared(refusal)];
  const { path, query } = usePlace();
  const [arrival, setArrival] = useState<{ error?: unknown }>();
  const code = path[0] === 'sign-in' ? query.code : undefined;

  useEffect(() => {
    if (arrival && code === undefined) return;
    void arrive(code).then(setArrival);
  }, [code]);

  if (!arrival || code !== undefined) return null;
  return (
    <>
      {(!user || refused) && <SignIn reason={refused ?? arrival.error} />}
      {/* A token may end at any time. The page stays behind the form, so that nothing typed is lost. */}
      {user && <Shell key={user.namespace} isHidden={refused !== undefined} />}
    </>
  );
}

/** A link that was used before still opens the console of someone who is signed in. */
async function arrive(code: string | undefined): Promise<{ error?: unknown }> {
  const byToken = async (error?: unknown) => (token.value ? identify(token.value) : Promise.reject(error));
  try {
    if (isBackFromProvider()) await finishSignIn();
    else await (code === undefined ? byToken() : signInByCode(code).catch(byToken));
    return {};
  } catch (error) {
    return { error };
  } finally {
    if (code !== undefined) replace(link([]));
  }
}

function Shell({ isHidden }: { isHidden: boolean }) {
  const { path } = usePlace();
  const main = useRef<HTMLElement>(null);
  const view = link(path);
  const shown = useRef(view);
  useEffect(() => {
    if (shown.current === view) return;
    shown.current = view;
    // As a page load would: a screen reader starts at the new content.
    main.current?.focus({ preventScroll: true });
    scrollTo(0, 0);
  }, [view]);
  return (
    <div class="shell" hidden={isHidden}>
      <button type="button" class="skip" onClick={() => main.current?.focus()}>
        {t('Skip to the content')}
      </button>
      <Navigation />
      <main ref={main} tabIndex={-1}>
        <View key={view} path={path} />
      </main>
      <Announcements />
    </div>
  );
}

function View({ path: [first = '', name] }: { path: string[] }) {
  const [fault] = useErrorBoundary() as [unknown, unknown];
  const section = SECTIONS.find(({ path }) => path === first);
  const home = <Button label={t('Overview')} href={link([])} />;
  if (fault)
    return (
      <Page title={t('This page has failed')} actions={home}>
        <Problem error={fault} />
      </Page>
    );
  if (section && !isOffered(section)) {
    return (
      <Page title={t(section.title)}>
        <Card isFlush>
          <Empty icon={Lock} title={t('Your token does not reach this page')} action={home}>
            {t('Ask an admin for another token.')}
          </Empty>
        </Card>
      </Page>
    );
  }
  if (name === undefined && section?.List) return <section.List />;
  if (name !== undefined && section?.Item) return <section.Item name={name} />;
  return (
    <Page title={t('Not found')}>
      <Card isFlush>
        <Empty icon={Compass} title={t('There is no such page')} action={home}>
          {t('Check the address, or begin at the overview.')}
        </Empty>
      </Card>
    </Page>
  );
}
