import { html, raw } from 'hono/html';
import type { FieldProblem } from '../../base/errors.ts';
import type { Json } from '../../base/json.ts';
import type { Task } from '../../features/tasks/client.ts';
import { PLACEHOLDER } from '../../packs/human-tasks.ts';
import { defaultsOf, formFor, type Typed } from './controls.ts';

const STYLE = `
  :root { color-scheme: light dark; font: 16px/1.5 system-ui, sans-serif; }
  main { max-width: 38rem; margin: 2rem auto; padding: 0 1rem; }
  h1 { font-size: 1.5rem; line-height: 1.25; margin-bottom: .25rem; overflow-wrap: anywhere; }
  small, .about { opacity: .8; font-weight: normal; white-space: pre-wrap; }
  label, fieldset { display: grid; gap: .25rem; margin: 1rem 0; padding: 0; border: 0; }
  label > span, legend { font-weight: 600; padding: 0; }
  .choice { display: flex; gap: .5rem; align-items: center; margin: 0; }
  input, textarea, button { font: inherit; padding: .45rem .6rem; }
  [aria-invalid=true] { outline: 2px solid #c62828; }
  .buttons { display: flex; gap: .75rem; }
  .buttons button { padding-inline: 1.5rem; cursor: pointer; }`;

/** Puts back what was typed into a pack's own page, whose markup the server does not rewrite. */
const REFILL = `
  addEventListener('DOMContentLoaded', () => {
    for (const [name, texts] of typed) {
      [...document.getElementsByName(name)].forEach((control, index) => {
        if (/^(checkbox|radio)$/.test(control.type)) {
          control.checked = texts.includes(control.value) || (control.value === 'on' && texts.includes('true'));
        } else if (control.options) for (const option of control.options) option.selected = texts.includes(option.value);
        else if (!/^(file|submit|button|password)$/.test(control.type)) control.value = texts[index] ?? control.value;
      });
    }
  });`;

type Html = ReturnType<typeof html>;

/** Nothing in these templates is a promise. */
const textOf = (markup: Html) => (markup as { toString(): string }).toString();
const asText = (value: Json) => (typeof value === 'string' ? value : JSON.stringify(value, null, 2));
const asScript = (value: unknown) => JSON.stringify(JSON.stringify(value)).replace(/</g, '\\u003c');

function frame(title: string, content: Html): string {
  return textOf(
    html`<!doctype html>
      <html lang="en">
        <meta name="viewport" content="width=device-width, initial-scale=1" />
        <title>${title}</title>
        ${raw(`<style>${STYLE}</style>`)}
        <main>
          <h1>${title}</h1>
          ${content}
        </main>
      </html>`,
  );
}

export function noticePage(title: string, message: string): string {
  return frame(title, html`<p role="status">${message}</p>`);
}

/** The pack's page or, without one, a form made from the task's fields. */
export function taskPage(
  task: Task,
  page: string | undefined,
  typed: Typed = defaultsOf(task.fields),
  problems: FieldProblem[] = [],
): string {
  const { title, description, dueAt, fields, kind } = task;
  const placed = new Set([...(page ?? '').matchAll(PLACEHOLDER)].map(([, key]) => key));
  const notices = html`${alertOf(task, problems)}
  ${listOf(task.shown.filter(({ key, value }) => !placed.has(key) && (page || value !== title)))}`;
  if (page === undefined) {
    // An action's description is for those who call it.
    const about = [kind === 'dialog' && description, dueAt && `Due ${new Date(dueAt).toUTCString()}`]
      .filter(Boolean)
      .join('\n');
    const wrong = new Set(problems.map(({ field }) => field));
    return frame(
      title,
      html`${about && html`<p class="about">${about}</p>`} ${notices} ${formFor(fields, typed, wrong)}`,
    );
  }

  const offered = Object.entries(fields.properties).map(([key, it]) => [key, it.default] as const);
  const values = new Map([...offered, ...task.shown.map(({ key, value }) => [key, value] as const)]);
  const choices = Object.entries(fields.properties).map(([key, it]) => [key, (it.items ?? it).enum]);
  const data = `window.datastore = JSON.parse(${asScript(Object.fromEntries(values))});
    window.choices = JSON.parse(${asScript(Object.fromEntries(choices))});
    { const typed = JSON.parse(${asScript([...typed])}); ${REFILL} }`;
  const fill = (markup: string) =>
    markup.replace(PLACEHOLDER, (_, key: string) => textOf(html`${asText(values.get(key) ?? '')}`));
  const bodyAt = /<body(?:\s[^>]*)?>/.exec(page)!;
  const split = bodyAt.index + bodyAt[0].length;
  // The script must precede the page's own, and anything before <html> would cost it its attributes.
  const head = fill(page.slice(0, split)).replace(/^(<html[^>]*>)?/, (tag) => `${tag}<script>${data}</script>`);
  return `<!doctype html>${head}${textOf(notices)}${fill(page.slice(split))}`;
}

function alertOf({ fields }: Task, problems: FieldProblem[]) {
  const labelled = ({ field, message }: FieldProblem) => {
    const label = Object.hasOwn(fields.properties, field) ? fields.properties[field]!.title : undefined;
    return html`<p style="margin: .25rem 0">${label ? message.replace(`"${field}"`, () => `"${label}"`) : message}</p>`;
  };
  const style = 'margin: 1rem 0; padding: .5rem 1rem; border-left: 4px solid #c62828; background: #c628281a';
  return problems.length > 0 && html`<div role="alert" style="${style}">${problems.map(labelled)}</div>`;
}

function listOf(shown: Task['shown']) {
  const entry = ({ label, value }: Task['shown'][number]) =>
    html`<dt style="font-weight: 600">${label}</dt>
      <dd style="margin: 0 0 .75rem; white-space: pre-wrap; overflow-wrap: anywhere">${asText(value)}</dd>`;
  return shown.length > 0 && html`<dl>${shown.map(entry)}</dl>`;
}
