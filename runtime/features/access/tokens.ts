import { createHash, randomBytes, timingSafeEqual } from 'node:crypto';
import { PackrunError } from '../../base/errors.ts';
import { millisecondsOf } from '../../commands/settings.ts';
import { DAY_MS } from '../../driver/settings.ts';
import { reach, ROLES, type Principal } from '../common/principal.ts';
import type { TokenInfo, TokenRequest, Tokens } from './client.ts';
import type { AccessContext } from './context.ts';
import { tokenPartition } from './keys.ts';

const TOKEN = /^prt_([a-z0-9-]{1,40})_([0-9a-f]{12})_[0-9a-f]{64}$/;
const DEFAULT_LIFE = '90d';
const LONGEST_LIFE_MS = 3650 * DAY_MS;
/** So long, an ended token is still listed, and its holder is told why it fails. */
const REMEMBERED_MS = 30 * DAY_MS;
/** A pipeline opens one for each job. */
const SESSION_REMEMBERED_MS = 3 * DAY_MS;

interface Stored {
  format: 1;
  hash: string;
  info: TokenInfo;
}

const hashOf = (token: string) => createHash('sha256').update(token).digest();
const iso = (time: number) => new Date(time).toISOString();
const isName = (text: unknown) => typeof text === 'string' && /^[^\p{Cc}]{1,200}$/u.test(text) && text.trim() === text;

/** A name with a comma is meant as several, unless it is `known`. */
function refuseLists(option: 'group' | 'target', names: string[], known?: ReadonlySet<string>): void {
  const list = names.find((name) => name.includes(',') && !known?.has(name));
  if (list === undefined) return;
  const repeated = list.split(',').flatMap((part) => (part.trim() ? `--${option} ${part.trim()}` : []));
  throw new PackrunError(
    'invalid',
    `"${list}" would be one ${option}, with a comma in its name. Give each by itself: ${repeated.join(' ') || `--${option} NAME`}`,
  );
}

export class StoredTokens implements Tokens {
  constructor(private readonly context: AccessContext) {}

  async create(request: TokenRequest): Promise<TokenInfo & { token: string }> {
    refuseLists('group', request.groups ?? []);
    refuseLists(
      'target',
      request.targets ?? [],
      await this.definitionsFor(request, reach(this.context, request.namespace)),
    );
    return this.issue(request);
  }

  /** A token that its holder ends by signing out. */
  openSession(request: TokenRequest, issuer?: string): Promise<TokenInfo & { token: string }> {
    return this.issue(request, { isSession: true, issuer });
  }

  private async issue(request: TokenRequest, origin?: Pick<TokenInfo, 'isSession' | 'issuer'>) {
    const { user, role, groups = [], targets, system, expiresIn = DEFAULT_LIFE } = request;
    const namespace = reach(this.context, request.namespace);
    const lifeMs = millisecondsOf(expiresIn);
    const problem = [
      !ROLES.includes(role) && `The role must be one of ${ROLES.join(', ')}.`,
      ![user, ...groups, ...(targets ?? [])].every(isName) &&
        'A user, a group and a target each have 1 to 200 printable characters.',
      groups.length + (targets?.length ?? 0) > 200 &&
        `A token has at most 200 groups and targets. ${origin ? "Narrow the issuer's rule" : 'Make two'}.`,
      targets?.length === 0 && 'A token with no targets could do nothing. Name some, or leave the list out.',
      targets &&
        role !== 'agent' &&
        !['viewer', 'operator'].includes(role) &&
        `An ${role} can replace any target, so a limit would not hold. Make it an operator.`,
      system && role !== 'agent' && 'Only an agent can be a system agent. Give it the role agent.',
      !(lifeMs > 0 && lifeMs <= LONGEST_LIFE_MS) &&
        'A token lasts for up to 3650 days. Write its life as in 12h or 30d.',
    ].find(Boolean);
    if (problem) throw new PackrunError('invalid', problem);

    const now = this.context.clock.now();
    const id = randomBytes(6).toString('hex');
    const token = `prt_${namespace}_${id}_${randomBytes(32).toString('hex')}`;
    const times = { createdAt: iso(now), expiresAt: iso(now + lifeMs) };
    const info = {
      id,
      namespace,
      user,
      role,
      groups,
      targets,
      system,
      createdBy: this.context.caller.user,
      ...times,
      ...origin,
    };
    await this.write({ format: 1, hash: hashOf(token).toString('hex'), info });
    return { ...info, token };
  }

  async list({ namespace }: { namespace?: string } = {}): Promise<TokenInfo[]> {
    const items = await this.context.store.range(tokenPartition(reach(this.context, namespace)));
    return items
      .map(({ value }) => (JSON.parse(value) as Stored).info)
      .sort((a, b) => a.createdAt.localeCompare(b.createdAt));
  }

  async revoke(id: string, { namespace }: { namespace?: string } = {}): Promise<TokenInfo> {
    const stored = await this.read(reach(this.context, namespace), id);
    // The text may be a whole token, which must not end up in a log.
    if (!stored) throw new PackrunError('not_found', 'No token has that id. "packrun tokens list" shows the ids.');
    stored.info.revokedAt ??= iso(this.context.clock.now());
    await this.write(stored);
    return stored.info;
  }

  /** Reads the store each time, so that a revocation holds at once. */
  async verify(token: string): Promise<Principal | undefined> {
    const [, namespace, id] = TOKEN.exec(token) ?? [];
    const stored = namespace && id ? await this.read(namespace, id) : undefined;
    if (!stored || !timingSafeEqual(hashOf(token), Buffer.from(stored.hash, 'hex'))) return undefined;
    const { info } = stored;
    const hasExpired = Date.parse(info.expiresAt) <= this.context.clock.now();
    if (!info.revokedAt && !hasExpired) return info;
    const end = info.revokedAt ? `was revoked at ${info.revokedAt}` : `expired at ${info.expiresAt}`;
    if (info.isSession)
      throw new PackrunError('unauthorized', `The session ${end}. Sign in again, as with "packrun login".`);
    throw new PackrunError(
      'unauthorized',
      `The token ${id} ${end}. An admin can make a new one with "packrun tokens create".`,
    );
  }

  /** A definition is named after its file, so of all targets only its name can hold a comma. */
  private async definitionsFor({ role, targets }: TokenRequest, namespace: string) {
    if (role === 'agent' || namespace !== this.context.namespace || !targets?.join('').includes(',')) return undefined;
    const { definitions } = this.context;
    return definitions.definitionNames(await definitions.catalog());
  }

  private async read(namespace: string, id: string): Promise<Stored | undefined> {
    const item = /^[0-9a-f]{12}$/.test(id) ? await this.context.store.get(tokenPartition(namespace), id) : undefined;
    return item && (JSON.parse(item.value) as Stored);
  }

  private async write(stored: Stored): Promise<void> {
    const { namespace, id, revokedAt, expiresAt, isSession } = stored.info;
    const forgetAt = Date.parse(revokedAt ?? expiresAt) + (isSession ? SESSION_REMEMBERED_MS : REMEMBERED_MS);
    await this.context.store.put({
      partition: tokenPartition(namespace),
      key: id,
      value: JSON.stringify(stored),
      expiresAt: forgetAt,
    });
  }
}
