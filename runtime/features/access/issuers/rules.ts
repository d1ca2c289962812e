import { PackrunError } from '../../../base/errors.ts';
import type { Json, JsonObject } from '../../../base/json.ts';
import { evaluate, SMALL_BUDGET } from '../../../languages/declared-expression.ts';
import { StateError } from '../../../languages/states/errors.ts';
import type { Needs } from '../../common/context.ts';
import type { TokenRequest } from '../client.ts';
import type { Issuer } from './issuer.ts';

type Grant = Pick<TokenRequest, 'user' | 'role' | 'groups' | 'targets'>;

/** What the first rule that holds gives. A claim that is missing makes no rule hold, and adds no group. */
export async function grantFor(
  { clock, random, uuid }: Needs<'clock' | 'random' | 'uuid'>,
  issuer: Issuer,
  claims: JsonObject,
): Promise<Grant> {
  const turn = { now: clock.now(), random, uuid, expressionBudget: SMALL_BUDGET };
  const valueOf = (text: string): Promise<Json> =>
    evaluate(text, { claims }, turn).catch((error: unknown) => {
      if (error instanceof StateError) return null;
      throw error;
    });
  const textsOf = async (written: string | string[]) =>
    (await Promise.all([written].flat().map(valueOf))).flat().filter((it) => typeof it === 'string');

  const user = issuer.user === undefined ? defaultUser(claims) : await valueOf(issuer.user);
  if (typeof user !== 'string' || user === '')
    throw denied(`The ID token has no name for its user. An admin can correct "user" in the issuer ${issuer.name}.`);
  for (const { role, groups = [], ...rule } of issuer.rules) {
    if ((await valueOf(rule.if)) !== true) continue;
    const targets = rule.targets === undefined ? undefined : await textsOf(rule.targets);
    if (targets?.length !== 0) return { user, role, groups: [...new Set(await textsOf(groups))], targets };
  }
  throw denied(
    `No rule of the issuer ${issuer.name} gives ${user} access. An admin can add one, over the claims ${Object.keys(claims).sort().join(', ')}.`,
  );
}

const denied = (message: string) => new PackrunError('forbidden', message);

/** People can often choose their own user name, and an address that nobody has verified. */
function defaultUser({ email, email_verified: isVerified = true, sub = null }: JsonObject): Json {
  return typeof email === 'string' && (isVerified === true || isVerified === 'true') ? email : sub;
}
