import { Pencil, Trash2 } from 'lucide';
import { useState } from 'preact/hooks';
import { isObject, type JsonObject } from '../../../base/json.ts';
import type { Declaration } from '../../../commands/objects.ts';
import { api } from '../../core/api.ts';
import { useQuery } from '../../core/hooks.ts';
import { t } from '../../core/i18n.ts';
import { Confirmed } from '../../ui/dialog.tsx';
import { Field, type Entries } from '../../ui/fields.tsx';
import { Await } from '../../ui/layout.tsx';
import { announce } from '../../ui/notices.tsx';
import { patchBetween, rebase } from './changes.ts';

// What the pages of all declared objects share.

interface Address {
  kind: string;
  name: string;
  isCompact?: boolean;
}

export const useObjects = (kind: string) => useQuery(() => api.objects.list(kind), [kind]);

export async function putObject(object: object, mode: 'create' | 'replace' | 'merge'): Promise<void> {
  await api.objects.put({ object: object as Declaration, mode });
}

/** Saves only what the user has changed since `opened`, so that it undoes nobody else's change. */
export async function saveChanges(opened: object, edited: object, current: object): Promise<void> {
  const { object, conflicts } = rebase(opened as JsonObject, edited as JsonObject, current as JsonObject);
  if (conflicts.length > 0) {
    throw new Error(
      t('Someone else has changed {fields}, so nothing was saved. Reload the page, and make your change again.', {
        fields: conflicts.join(', '),
      }),
    );
  }
  const patch = patchBetween(current as JsonObject, object);
  await (patch ? putObject({ ...patch, kind: object.kind, name: object.name }, 'merge') : putObject(object, 'replace'));
}

/** A bare number is seconds. */
export function durationIn(entries: Entries, name: string): string | number | undefined {
  return /^\d+(\.\d+)?$/.test(entries.text(name) ?? '') ? entries.number(name) : entries.text(name);
}

export function Remove({
  name,
  remove,
  warning,
  isCompact,
  onRemoved,
}: {
  name: string;
  remove: () => Promise<void>;
  warning: string;
  isCompact?: boolean;
  onRemoved?: () => void;
}) {
  async function confirm(): Promise<void> {
    await remove();
    announce(t('{name} was removed.', { name }));
    onRemoved?.();
  }
  return (
    <Confirmed
      role="author"
      isDangerous
      icon={Trash2}
      isCompact={isCompact}
      label={isCompact ? t('Remove {name}', { name }) : t('Remove')}
      verb={t('Remove')}
      title={t('Remove {name}?', { name })}
      onConfirm={confirm}
    >
      <p>{warning}</p>
    </Confirmed>
  );
}

/** Reaches every field of an object, as its file would declare it. */
export function EditDeclaration({ kind, name, isCompact }: Address) {
  async function save(entries: Entries): Promise<void> {
    const [opened, edited] = [entries.json('opened'), entries.json('declaration')];
    if (!isObject(opened) || !isObject(edited))
      throw new Error(t('A declaration is a JSON object. Put its fields in braces.'));
    await saveChanges(opened, { ...edited, kind, name }, await api.objects.get(kind, name));
  }
  return (
    <Confirmed
      role="author"
      icon={Pencil}
      isCompact={isCompact}
      label={isCompact ? t('Edit {name}', { name }) : t('Edit')}
      verb={t('Save')}
      title={t('Edit {name}', { name })}
      onConfirm={save}
    >
      <DeclarationField kind={kind} name={name} />
    </Confirmed>
  );
}

function DeclarationField({ kind, name }: Address) {
  return (
    <Await query={useQuery(() => api.objects.get(kind, name), [kind, name])}>
      {(declaration) => <OpenedDeclaration declaration={declaration} />}
    </Await>
  );
}

function OpenedDeclaration({ declaration }: { declaration: Declaration }) {
  const [opened] = useState(declaration);
  const { kind: _kind, name: _name, ...fields } = opened;
  return (
    <>
      <input type="hidden" name="opened" value={JSON.stringify(opened)} />
      <Field
        name="declaration"
        type="code"
        label={t('Declaration')}
        initial={JSON.stringify(fields, null, 2)}
        isRequired
      />
    </>
  );
}
