import { createHmac, timingSafeEqual } from 'node:crypto';
import { isRefusal, PackrunError } from '../../base/errors.ts';
import type { Json } from '../../base/json.ts';
import { secretReference } from '../../commands/variables.ts';
import type { EventsContext } from './context.ts';
import { EVENT, fire, type EventSpec } from './event.ts';

/** How far a signed time may be from ours. It bounds how long a captured request can be sent again. */
const TOLERANCE_MS = 300_000;

export interface WebhookRequest {
  header(name: string): string | undefined;
  body: Buffer;
}

function isSame(given: string, expected: string): boolean {
  const [a, b] = [Buffer.from(given), Buffer.from(expected)];
  return a.length === b.length && timingSafeEqual(a, b);
}

/** Names the delivery, if it is signed as Standard Webhooks or GitHub does. Only what is signed tells deliveries apart. */
function deliveryOf(request: WebhookRequest, secret: string, now: number): string | undefined {
  const gitHub = request.header('x-hub-signature-256');
  if (gitHub !== undefined) {
    return isSame(gitHub, `sha256=${createHmac('sha256', secret).update(request.body).digest('hex')}`)
      ? gitHub
      : undefined;
  }
  const [id, seconds, signatures] = ['id', 'timestamp', 'signature'].map((name) => request.header(`webhook-${name}`));
  if (!id || !signatures || !(Math.abs(1000 * Number(seconds) - now) <= TOLERANCE_MS)) return undefined;
  const key = secret.startsWith('whsec_') ? Buffer.from(secret.slice(6), 'base64') : secret;
  const expected = `v1,${createHmac('sha256', key).update(`${id}.${seconds}.`).update(request.body).digest('base64')}`;
  return signatures.split(' ').some((signature) => isSame(signature, expected)) ? id : undefined;
}

/** A sender without the secret learns nothing, not even whether the event exists. */
export async function receiveWebhook(
  context: EventsContext,
  name: string,
  request: WebhookRequest,
): Promise<{ runId: string }> {
  const event = await context.declared.find<EventSpec>(EVENT, name);
  const secret = event?.webhook && (await secretOf(context, event.webhook.secret));
  const delivery = secret && deliveryOf(request, secret, context.clock.now());
  if (!event || !delivery) {
    const remedy = "Check the URL, the secret on both sides, and the sender's clock.";
    throw new PackrunError('unauthorized', `The request has no valid signature for a webhook of this name. ${remedy}`);
  }
  return { runId: await fire(context, event, { payload: payloadOf(request.body) }, delivery) };
}

async function secretOf({ namespace, sealer }: EventsContext, name: string): Promise<string | undefined> {
  try {
    const { value } = await sealer.open(namespace, (await sealer.sealerFor(namespace))(secretReference(name)));
    return typeof value === 'string' ? value : undefined;
  } catch (error) {
    if (isRefusal(error)) return undefined;
    throw error;
  }
}

/** What is not JSON is passed on as text. A sender must not name one of our secrets. */
function payloadOf(body: Buffer): Json {
  try {
    return JSON.parse(body.toString(), (key, value: Json) =>
      key === '$secret' || key === '$sealed' ? undefined : value,
    ) as Json;
  } catch {
    return body.toString();
  }
}
