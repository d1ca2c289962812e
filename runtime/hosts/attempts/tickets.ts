import { createHmac, timingSafeEqual } from 'node:crypto';
import type { Clock } from '../../base/clock.ts';
import type { CommandAddress } from '../../driver/handler.ts';
import type { Platform } from '../../platform/ports.ts';
import { RootKey } from '../../platform/root-key.ts';
import type { Ticket } from './protocol.ts';

export interface AttemptAddress extends CommandAddress {
  attempt: number;
}

const TOKEN = /^([\w-]{1,200})\.([\w-]{1,600})\.(\d{1,15})\.(\d{1,15})\.(\d{1,15})\.([\w-]{43})$/;

/** Issues and checks tokens that are bound to one attempt. They are signed, so that issuing one writes nothing. */
export class Tickets {
  private readonly roots = new Map<string, Promise<Uint8Array>>();

  constructor(
    private readonly platform: Pick<Platform, 'store' | 'keys'>,
    private readonly clock: Clock,
  ) {}

  async issue(address: AttemptAddress, url: string, validMs: number): Promise<Ticket> {
    const claims = `${nameOf(address)}.${Math.ceil(this.clock.now() + validMs)}`;
    const signature = derive(await this.root(address.namespace), 'token', claims).toString('base64url');
    return { url, token: `${claims}.${signature}`, key: (await this.resultKey(address)).toString('base64') };
  }

  async resultKey(address: AttemptAddress): Promise<Buffer> {
    return derive(await this.root(address.namespace), 'result', nameOf(address));
  }

  /** Gives the attempt that a token is bound to, unless it is forged or has expired. */
  async verify(token: string): Promise<AttemptAddress | undefined> {
    const [, space = '', run = '', id, attempt, expiresAt, signature] = TOKEN.exec(token) ?? [];
    if (!signature || Number(expiresAt) < this.clock.now()) return undefined;
    const namespace = decode(space);
    // Anyone can name a namespace here, so none may get a key by being named.
    const root = await (this.roots.get(namespace) ?? this.rootKey(namespace).find());
    if (!root) return undefined;
    this.roots.set(namespace, Promise.resolve(root));
    const expected = derive(root, 'token', token.slice(0, token.lastIndexOf('.'))).toString('base64url');
    if (!timingSafeEqual(Buffer.from(expected), Buffer.from(signature))) return undefined;
    return { namespace, runId: decode(run), id: Number(id), attempt: Number(attempt) };
  }

  private root(namespace: string): Promise<Uint8Array> {
    let root = this.roots.get(namespace);
    if (!root) {
      root = this.rootKey(namespace).findOrMake();
      this.roots.set(namespace, root);
      root.catch(() => this.roots.delete(namespace));
    }
    return root;
  }

  private rootKey(namespace: string): RootKey {
    return new RootKey(this.platform, namespace, 'attempts');
  }
}

function nameOf({ namespace, runId, id, attempt }: AttemptAddress): string {
  return `${encode(namespace)}.${encode(runId)}.${id}.${attempt}`;
}

function derive(root: Uint8Array, purpose: string, subject: string): Buffer {
  return createHmac('sha256', root).update(`${purpose}:${subject}`).digest();
}

const encode = (text: string) => Buffer.from(text).toString('base64url');
const decode = (text: string) => Buffer.from(text, 'base64url').toString();
