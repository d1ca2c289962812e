import type { Account } from '../account.ts';
import type { Service } from '../gateway.ts';
import type { HttpAnswer, HttpRequest } from '../http.ts';

/** Hands out a role's name as its access key, to a caller that may assume it and that it trusts. */
export class Sts implements Service {
  constructor(private readonly account: Account) {}

  async answer(role: string, { body }: HttpRequest): Promise<HttpAnswer> {
    const form = new URLSearchParams(body.toString());
    const [action, resource] = [form.get('Action'), form.get('RoleArn') ?? ''];
    if (action !== 'AssumeRole') throw new Error(`The offline cloud does not know sts:${action}.`);
    const wanted = resource.split('/').at(-1) ?? '';
    this.account.authorize(role, { action: 'sts:AssumeRole', resource });
    if (!this.account.iam.trusts(wanted, role))
      throw this.account.violation(403, 'AccessDenied', `${wanted} does not trust ${role}`);
    const expiration = new Date(this.account.now() + 3_600_000).toISOString();
    const credentials =
      `<AccessKeyId>${wanted}</AccessKeyId><SecretAccessKey>offline</SecretAccessKey>` +
      `<SessionToken>offline</SessionToken><Expiration>${expiration}</Expiration>`;
    const result = `<AssumeRoleResult><Credentials>${credentials}</Credentials></AssumeRoleResult>`;
    return { status: 200, body: `<AssumeRoleResponse>${result}</AssumeRoleResponse>` };
  }
}
