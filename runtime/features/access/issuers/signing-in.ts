import { PackrunError } from '../../../base/errors.ts';
import type { JsonObject } from '../../../base/json.ts';
import { audited, type AuditContext } from '../../common/audit.ts';
import type { Needs } from '../../common/context.ts';
import { labelled } from '../../common/operation.ts';
import type { SecretsContext } from '../../secrets/context.ts';
import { SecretStore } from '../../secrets/secret-store.ts';
import type { AccessContext } from '../context.ts';
import { StoredTokens } from '../tokens.ts';
import type { DeviceCode, Proof, Session } from './flows.ts';
import { ISSUER, refusal, type Issuer, type IssuerSpec } from './issuer.ts';
import { Provider, type Fetch } from './provider.ts';
import { grantFor } from './rules.ts';

type Context = AccessContext & AuditContext & SecretsContext & Needs<'random'>;

const SESSION = { ofPerson: '8h', ofProgram: '1h' };

/** Turns what a provider says into sessions. Nobody has signed in yet, so the context's caller means nothing. */
export class SigningIn {
  private readonly provider: Provider;

  private constructor(
    private readonly context: Context,
    private readonly issuer: Issuer,
    fetch: Fetch,
  ) {
    const { sealer, store, namespace } = context;
    const { clientSecret: name } = issuer;
    const secret = async () =>
      name === undefined
        ? name
        : ((await sealer.reveal(namespace, await new SecretStore(store).get(namespace, name))) as string);
    this.provider = new Provider(issuer, fetch, secret);
  }

  static async through(context: Context, name: string, fetch: Fetch): Promise<SigningIn> {
    const issuer = await context.declared.find<IssuerSpec>(ISSUER, name);
    if (issuer) return new SigningIn(context, issuer, fetch);
    // A stranger is told no other names.
    throw new PackrunError(
      'not_found',
      `The namespace ${context.namespace} has no issuer "${name}". An admin can declare it.`,
    );
  }

  async authorization(request: Parameters<Provider['authorizationUrl']>[0]): Promise<{ url: string }> {
    return { url: await this.forPeople().authorizationUrl(request) };
  }

  async device(): Promise<DeviceCode> {
    const given = await this.forPeople().startDevice();
    const { device_code: deviceCode, user_code: userCode, interval = 5, expires_in: expiresIn } = given;
    return {
      deviceCode,
      userCode,
      url: given.verification_uri_complete ?? given.verification_uri,
      interval,
      expiresIn,
    };
  }

  async finish(proof: Proof): Promise<Session | { pending: string }> {
    const given: { idToken: string; nonce?: string } | { pending: string } =
      'idToken' in proof
        ? proof
        : await ('code' in proof
            ? this.forPeople().redeemCode(proof)
            : this.forPeople().redeemDevice(proof.deviceCode));
    if ('pending' in given) return given;
    const { context, issuer } = this;
    const claims = (await this.provider.verify(given.idToken, context.clock.now())) as JsonObject;
    if (given.nonce !== undefined && claims.nonce !== given.nonce)
      throw refusal('The ID token belongs to another attempt to sign in. Sign in again.');

    const { user, ...rights } = await grantFor(context, issuer, claims);
    const own = { ...context, caller: { user, groups: [] } };
    const expiresIn = issuer.session ?? ('idToken' in proof ? SESSION.ofProgram : SESSION.ofPerson);
    const change = { operation: 'signIn', subject: issuer.name, detail: labelled({ subject: claims.sub, ...rights }) };
    const { token, role, expiresAt } = await audited(own, change, () =>
      new StoredTokens(own).openSession({ user, ...rights, expiresIn }, issuer.name),
    );
    return { token, user, role, expiresAt };
  }

  private forPeople(): Provider {
    if (this.issuer.interactive) return this.provider;
    throw new PackrunError(
      'invalid',
      `The issuer ${this.issuer.name} only takes ID tokens. For people, set "interactive".`,
    );
  }
}
