import { LogOut, Menu, Monitor, Moon, Sun, X } from 'lucide';
import { useEffect, useState } from 'preact/hooks';
import { api } from './core/api.ts';
import { useMutation, useQuery } from './core/hooks.ts';
import { language, loadLanguage, t } from './core/i18n.ts';
import { theme } from './core/preferences.ts';
import { link, usePlace } from './core/router.ts';
import { identity, signOut } from './core/session.ts';
import { useShared } from './core/shared.ts';
import { isOffered, SECTIONS } from './sections.tsx';
import { Button } from './ui/button.tsx';
import { Brand, Icon } from './ui/icon.tsx';

const MOST_COUNTED = 100;

export function Navigation() {
  const place = usePlace();
  const [isOpen, setOpen] = useState(false);
  useEffect(() => setOpen(false), [place]);
  const section = SECTIONS.find(({ path }) => path === (place.path[0] ?? ''));
  const tasks = useQuery(
    () => api.tasks.list({ mine: true, limit: MOST_COUNTED }).then(({ items }) => items),
    [],
    15_000,
  ).data?.length;
  const { user = '', role, namespace } = identity.value ?? {};
  return (
    <header class={`sidebar ${isOpen ? 'open' : ''}`}>
      <div class="sidebar-head">
        <a href={link([])}>
          <Brand />
        </a>
        <button
          type="button"
          class="button quiet compact"
          aria-label={t('Menu')}
          aria-expanded={isOpen}
          onClick={() => setOpen(!isOpen)}
        >
          <Icon of={isOpen ? X : Menu} size={20} />
        </button>
      </div>
      <nav aria-label={t('Menu')}>
        {SECTIONS.filter(isOffered).map(
          ({ path, title, icon, heading }) =>
            icon && (
              <>
                {heading && <p>{t(heading)}</p>}
                <a href={link([path])} aria-current={(section?.below ?? section?.path) === path ? 'page' : undefined}>
                  <Icon of={icon} />
                  {t(title)}
                  {path === 'inbox' && tasks ? <span class="count">{tasks < MOST_COUNTED ? tasks : '99+'}</span> : null}
                </a>
              </>
            ),
        )}
      </nav>
      <div class="sidebar-foot">
        <Preferences />
        <div class="account">
          <span class="avatar" aria-hidden="true">
            {Array.from(user)[0]}
          </span>
          <div class="named">
            <strong>{user}</strong>
            <small>{`${role} · ${namespace}`}</small>
          </div>
          <Button isCompact icon={LogOut} label={t('Sign out')} onClick={() => void signOut()} />
        </div>
      </div>
    </header>
  );
}

function Preferences() {
  const current = useShared(theme);
  const { perform } = useMutation();
  const themes = [
    ['system', Monitor, t('As the system')],
    ['light', Sun, t('Light')],
    ['dark', Moon, t('Dark')],
  ] as const;
  return (
    <div class="preferences">
      <div class="segments" role="group" aria-label={t('Theme')}>
        {themes.map(([name, icon, label]) => (
          <Button isCompact {...{ icon, label }} isPressed={current === name} onClick={() => theme.set(name)} />
        ))}
      </div>
      <div class="segments" role="group" aria-label={t('Language')}>
        {(['en', 'de'] as const).map((name) => (
          <Button
            tone="quiet"
            label={name.toUpperCase()}
            isPressed={language.value === name}
            onClick={() => perform(() => loadLanguage(name))}
          />
        ))}
      </div>
    </div>
  );
}
