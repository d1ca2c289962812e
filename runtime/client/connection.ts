import { randomBytes } from 'node:crypto';
import { backOffMs } from '../base/back-off.ts';
import { encrypt } from '../base/cipher.ts';
import { sleep, systemClock } from '../base/clock.ts';
import { codeOf, hasCode, messageOf, PackrunError, type ErrorCode, type ErrorDetails } from '../base/errors.ts';
import { toKeyHeader } from './idempotency-key.ts';
import { MAX_DIRECT_BYTES, STATUS_BY_CODE, UPLOAD_HEADER, UPLOADS_PATH } from './wire.ts';

export interface RequestOptions {
  query?: object;
  body?: unknown;
  idempotencyKey?: string;
  /** It can be sent twice, although it is no GET and has no key. */
  isSafe?: boolean;
  signal?: AbortSignal;
}

const TRIES = 5;

/** Requests to a packrun server. Those that are safe to repeat are tried again when the server is briefly away. */
export class Connection {
  private readonly base: string;

  constructor(
    url: string,
    private readonly token: string,
  ) {
    if (!/^https?:\/\//i.test(url) || !URL.canParse(url)) {
      throw new PackrunError('invalid', `"${url}" is not the URL of a server. Write it as in http://127.0.0.1:7420.`);
    }
    if (!/^[ -~]*$/.test(token))
      throw new PackrunError('invalid', 'The token has a character that no token has. Copy it again.');
    this.base = url.replace(/\/+$/, '');
  }

  async request<Answer>(method: string, path: string, options: RequestOptions = {}): Promise<Answer> {
    const isSafe = options.isSafe || method === 'GET' || options.idempotencyKey !== undefined;
    for (let tries = 1; ; tries++) {
      try {
        return await this.send<Answer>(method, path, options);
      } catch (error) {
        if (!isSafe || tries === TRIES || !hasCode(error, 'unavailable')) throw error;
        await sleep(systemClock, backOffMs({ firstMs: 100 }, tries), options.signal);
      }
    }
  }

  private async send<Answer>(
    method: string,
    path: string,
    { query = {}, body, idempotencyKey, signal }: RequestOptions,
  ) {
    const url = new URL(this.base + path);
    for (const [name, value] of Object.entries(query))
      if (value !== undefined) url.searchParams.set(name, String(value));
    const headers = new Headers({ authorization: `Bearer ${this.token}`, 'content-type': 'application/json' });
    if (idempotencyKey !== undefined) headers.set('idempotency-key', toKeyHeader(idempotencyKey));

    let bytes = body === undefined ? undefined : Buffer.from(JSON.stringify(body));
    const upload = bytes && bytes.length > MAX_DIRECT_BYTES ? await this.upload(bytes) : undefined;
    if (upload) {
      headers.set(UPLOAD_HEADER, upload);
      bytes = undefined;
    }
    const { response, text } = await this.fetch(url, { method, headers, body: bytes, signal });
    const answer = parsed(text);
    if (!response.ok || answer === undefined) throw this.errorOf(response, answer);
    return answer as Answer;
  }

  /** Encrypted, since the body may hold a password and the bucket keeps it for a day. */
  private async upload(bytes: Buffer): Promise<string | undefined> {
    const { id, url } = await this.request<{ id?: string; url?: string }>('POST', UPLOADS_PATH);
    if (!id || !url) return undefined;
    const key = randomBytes(32);
    const { response } = await this.fetch(new URL(url), { method: 'PUT', body: encrypt(key, bytes, id) });
    if (!response.ok)
      throw new PackrunError('unavailable', `The upload failed with status ${response.status}. Try again.`);
    return `${id}.${key.toString('hex')}`;
  }

  private async fetch(url: URL, init: RequestInit): Promise<{ response: Response; text: string }> {
    try {
      // A 303 is followed, and the token is not passed on to another origin.
      const response = await fetch(url, init);
      return { response, text: await response.text() };
    } catch (error) {
      if (init.signal?.aborted) throw error;
      const cause = error instanceof Error && error.cause ? error.cause : error;
      const reason = codeOf(cause) ?? messageOf(cause);
      throw new PackrunError(
        'unavailable',
        `${url.origin} does not answer (${reason}). Check PACKRUN_URL and the server.`,
      );
    }
  }

  private errorOf({ status }: Response, answer: unknown): PackrunError {
    const {
      code = '',
      detail,
      problems,
      diagnostics,
    } = (answer ?? {}) as ErrorDetails & { code?: string; detail?: string };
    if (detail === undefined) {
      return new PackrunError(
        'unavailable',
        `${this.base} answered with status ${status}, and not as packrun does. Check PACKRUN_URL.`,
      );
    }
    return new PackrunError(Object.hasOwn(STATUS_BY_CODE, code) ? (code as ErrorCode) : 'unavailable', detail, {
      problems,
      diagnostics,
    });
  }
}

function parsed(text: string): unknown {
  try {
    return JSON.parse(text);
  } catch {
    return undefined;
  }
}
