import { once } from 'node:events';
import { unescape } from 'node:querystring';
import rhea, {
  type Connection,
  type ConnectionOptions,
  type Delivery,
  type EventContext,
  type Message,
  type Sender,
} from 'rhea';
import { sleep, systemClock } from '../../base/clock.ts';
import { PackrunError, messageOf } from '../../base/errors.ts';
import { warn } from '../../base/log.ts';
import { decodeText } from '../../base/text.ts';
import { attend, type Connect, type Pending } from './attending.ts';
import { idIn, writeReply } from './messages.ts';

/** Requests whose scripts may run at once. The others stay on the queue. */
const AT_ONCE = 100;
const PAUSE_MS = 2000;
/** Keeps a queue across a restart of the broker. */
const DURABLE = 2;
const MISSING_QUEUE = /^no queue '/;

export interface AmqpOptions {
  url: string;
  requests: string;
  replies: string;
  /** The name that a request's `<system>` must have. */
  system?: string;
  connect: Connect;
  stopping: AbortSignal;
  onReady(): void;
}

/** Serves until `stopping`. A request leaves its queue only once the broker has taken its reply. */
export async function serveAmqp(options: AmqpOptions): Promise<void> {
  const broker = brokerAt(options.url);
  let wasReady = false;
  while (!options.stopping.aborted) {
    const serving = { ...options, onReady: () => ((wasReady = true), options.onReady()) };
    const cause = await serveConnection(broker, serving, addressAt);
    // Only a plain name makes RabbitMQ 4 create a queue, and only while it permits such addresses.
    if (MISSING_QUEUE.test(cause) && !options.stopping.aborted) await serveConnection(broker, serving, (name) => name);
    if (options.stopping.aborted) return;
    if (!wasReady) {
      const remedy = "Check PACKRUN_AMQP_URL, the queues' names, and that the broker speaks AMQP 1.0.";
      throw new PackrunError(
        'unavailable',
        `The broker at ${broker.host}:${broker.port} cannot be used: ${cause}. ${remedy}`,
      );
    }
    warn('The connection to the broker is lost, and will be made again', cause);
    await sleep(systemClock, PAUSE_MS, options.stopping);
  }
}

function brokerAt(text: string): ConnectionOptions & { host: string; port: number } {
  const url = /^amqps?:\/\//i.test(text) && URL.canParse(text) ? new URL(text) : undefined;
  if (!url)
    throw new PackrunError('invalid', 'Set PACKRUN_AMQP_URL to the broker, as in amqps://USER:PASSWORD@HOST:5671.');
  const host = url.hostname.replace(/^\[|\]$/g, '');
  const login = {
    username: decodeURIComponent(url.username) || undefined,
    password: decodeURIComponent(url.password) || undefined,
  };
  // This is how RabbitMQ is told a virtual host.
  const vhost = unescape(url.pathname.slice(1));
  const common = {
    host,
    hostname: vhost && vhost !== '/' ? `vhost:${vhost}` : host,
    ...login,
    reconnect: false,
    idle_time_out: 60_000,
  };
  return url.protocol === 'amqps:'
    ? { ...common, transport: 'tls', servername: host, port: Number(url.port || 5671) }
    : { ...common, port: Number(url.port || 5672) };
}

/** RabbitMQ has a new form of address from version 4 on. One that begins with a slash is left as it is. */
function addressAt(name: string, { properties }: Connection): string {
  const isNew = properties?.product === 'RabbitMQ' && Number.parseInt(String(properties.version)) >= 4;
  return isNew && !name.startsWith('/') ? `/queues/${encodeURIComponent(name)}` : name;
}

/** Resolves with the reason for its end. The broker then offers all that is unanswered again. */
async function serveConnection(
  broker: ConnectionOptions,
  options: AmqpOptions,
  addressOf: typeof addressAt,
): Promise<string> {
  const ending = new AbortController();
  const end = (cause: unknown) => ending.abort(messageOf(cause));
  const stop = () => end('stopped');
  options.stopping.addEventListener('abort', stop);

  const container = rhea.create_container();
  const connection = container.connect(broker);
  for (const event of ['error', 'protocol_error']) container.on(event, end);
  for (const event of [
    'disconnected',
    'connection_close',
    'connection_error',
    'session_close',
    'sender_close',
    'receiver_close',
  ]) {
    container.on(event, (context: EventContext) => end(causeIn(context)));
  }

  connection.once('connection_open', () => {
    const [requests, replies] = [addressOf(options.requests, connection), addressOf(options.replies, connection)];
    serveQueues(connection, { ...options, requests, replies }, ending.signal, end);
  });

  await once(ending.signal, 'abort');
  options.stopping.removeEventListener('abort', stop);
  connection.close();
  return String(ending.signal.reason);
}

function serveQueues(connection: Connection, options: AmqpOptions, signal: AbortSignal, end: (cause: unknown) => void) {
  const source = { address: options.requests, durable: DURABLE };
  const receiver = connection.open_receiver({ source, autoaccept: false, credit_window: 0 });
  const sender = connection.open_sender({ target: { address: options.replies, durable: DURABLE } });
  const send = confirmedSending(sender, end);

  async function answer(message: Message, delivery: Delivery): Promise<void> {
    const reply = await replyTo(message, options, signal);
    if (reply === undefined) return;
    await send({ body: reply, durable: true, correlation_id: message.correlation_id ?? message.message_id });
    delivery.accept();
    receiver.add_credit(1);
  }
  receiver.on('message', ({ message, delivery }: EventContext) => void answer(message!, delivery!).catch(end));
  sender.once('sendable', () => {
    receiver.add_credit(AT_ONCE);
    options.onReady();
  });
}

function causeIn({ error, receiver, sender, session, connection }: EventContext): string {
  const cause = error ?? receiver?.error ?? sender?.error ?? session?.error ?? connection.error;
  if (cause instanceof Error) return cause.message;
  return cause?.description ?? cause?.condition ?? 'it has closed the connection';
}

/** Sends a message, and resolves when the broker has accepted it. */
function confirmedSending(sender: Sender, fail: (cause: string) => void): (message: Message) => Promise<void> {
  const unconfirmed = new Map<Delivery | undefined, () => void>();
  sender.on('accepted', ({ delivery }: EventContext) => {
    unconfirmed.get(delivery)?.();
    unconfirmed.delete(delivery);
  });
  for (const event of ['rejected', 'released']) sender.on(event, () => fail('it did not take a reply'));
  return (message) => new Promise((resolve) => unconfirmed.set(sender.send(message), resolve));
}

async function replyTo({ body, creation_time }: Message, { connect, system }: AmqpOptions, signal: AbortSignal) {
  // Text comes as a value, and bytes as a value or as a section.
  const content: unknown = typeof body === 'object' && body !== null && 'content' in body ? body.content : body;
  let xml = typeof content === 'string' ? content : '';
  try {
    if (content instanceof Uint8Array) xml = decodeText(content, 'The request');
  } catch (error) {
    return writeReply(idIn(Buffer.from(content as Uint8Array).toString()), { kind: 'invalid', text: messageOf(error) });
  }
  let next: string | Pending = { xml, sentAt: creation_time ? Number(creation_time) : Date.now() };
  while (!signal.aborted) {
    next = await attend(next, connect, { waitSeconds: 60, signal }, system);
    if (typeof next === 'string') return next;
    await sleep(systemClock, PAUSE_MS, signal);
  }
  return undefined;
}
