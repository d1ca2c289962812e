import { Hono, type Context } from 'hono';
import { bodyLimit } from 'hono/body-limit';
import { PackrunError } from '../../base/errors.ts';
import { setOwn, type JsonObject } from '../../base/json.ts';
import { forCaller } from '../../base/log.ts';
import type { EngineApi } from '../../client/engine-api.ts';
import { STATUS_BY_CODE } from '../../client/wire.ts';
import { fromTyped, LARGEST_UPLOAD, problemsOf } from '../../features/tasks/answers.ts';
import type { Task } from '../../features/tasks/client.ts';
import { LINKS_PATH, readLink } from '../../features/tasks/links.ts';
import { closedBecause } from '../../features/tasks/rights.ts';
import { Tasks, type AnswerOptions } from '../../features/tasks/service.ts';
import type { Typed } from './controls.ts';
import { noticePage, taskPage } from './page.ts';

/** The sandbox gives a page an origin of its own, from which no token, cookie or other page can be reached. */
const HEADERS = {
  'content-type': 'text/html; charset=utf-8',
  'content-security-policy': [
    'sandbox allow-scripts allow-forms allow-popups',
    "default-src 'none'",
    "script-src data: 'unsafe-inline'",
    "style-src data: 'unsafe-inline'",
    'img-src data:',
    'font-src data:',
    "form-action 'self'",
    "base-uri 'none'",
    "frame-ancestors 'self'",
  ].join('; '),
  'referrer-policy': 'no-referrer',
  'x-content-type-options': 'nosniff',
  'cache-control': 'no-store',
};

// A copy, since the server writes each answer's length into it.
const respond = (page: string, status: number) => new Response(page, { status, headers: { ...HEADERS } });

/** The pages behind the links of tasks. A link is its own credential. */
export function taskPageRoutes(engine: EngineApi): Hono {
  async function serve(context: Context): Promise<Response> {
    const { namespace = '', secret = '' } = context.req.param();
    const { taskId, maker, holder } = await readLink(engine.context(namespace), secret);
    const { task, page } = await new Tasks(engine.context(namespace, maker)).withPage(taskId);
    if (task.status !== 'open') throw new PackrunError('conflict', closedBecause(task));
    if (context.req.method !== 'POST') return respond(taskPage(task, page), 200);

    const { typed, values } = await readForm(context, task);
    const { problems } = problemsOf(task.fields, values);
    if (problems.length > 0) return respond(taskPage(task, page, typed, problems), 400);
    try {
      const options: AnswerOptions = { holder };
      await engine.client(namespace, maker).tasks.answer(taskId, values, options);
    } catch (error) {
      const refusal = refusalOf(error);
      if (refusal.code === 'conflict') throw refusal;
      return respond(
        taskPage(task, page, typed, [{ field: '', message: refusal.message }]),
        STATUS_BY_CODE[refusal.code],
      );
    }
    return respond(noticePage('Thank you', 'Your answer has been stored. You can close this page.'), 200);
  }

  const tooLarge = `A form takes up to ${LARGEST_UPLOAD / 1e6} MB. Go back, and choose a smaller file.`;
  return new Hono().on(
    ['GET', 'POST'],
    `${LINKS_PATH}/:namespace{[a-z0-9-]{1,40}}/:secret`,
    bodyLimit({
      maxSize: 1.4 * LARGEST_UPLOAD,
      onError: () => respond(noticePage('This is too large', tooLarge), 413),
    }),
    (context) =>
      serve(context).catch((error: unknown) => {
        const { code, message } = refusalOf(error);
        return respond(noticePage('This task cannot be answered', message), STATUS_BY_CODE[code]);
      }),
  );
}

function refusalOf(error: unknown): PackrunError {
  return forCaller(error) ?? new PackrunError('unavailable', 'The server has failed. Try again in a moment.');
}

/** A page may have controls of its own beside the task's fields. They are kept for it, and not stored. */
async function readForm(context: Context, { fields }: Task): Promise<{ typed: Typed; values: JsonObject }> {
  const form = await context.req.formData().catch(() => new FormData());
  const typed: Typed = new Map();
  form.forEach((value, key) => typeof value === 'string' && typed.set(key, [...(typed.get(key) ?? []), value]));
  const values: JsonObject = {};
  for (const [key, schema] of Object.entries(fields.properties)) {
    const file = form.get(key);
    const value =
      schema.format === 'upload' && file instanceof File && file.name !== ''
        ? { name: file.name, base64: Buffer.from(await file.arrayBuffer()).toString('base64') }
        : fromTyped(schema, typed.get(key) ?? []);
    if (value !== undefined) setOwn(values, key, value);
    if (schema['x-password'] || schema['x-hidden']) typed.delete(key);
  }
  return { typed, values };
}
