import { ServiceError, type Account } from '../account.ts';
import type { Service } from '../gateway.ts';
import { jsonAnswer, operationOf, type HttpAnswer, type HttpRequest } from '../http.ts';
import { arn } from '../template.ts';

/** The reading of Secrets Manager and of Parameter Store. A test fills `values`, by name. */
export class Secrets implements Service {
  readonly values = new Map<string, string>();

  constructor(private readonly account: Account) {}

  async answer(role: string, request: HttpRequest): Promise<HttpAnswer> {
    const operation = operationOf(request);
    const { SecretId = '', Name = '' } = JSON.parse(request.body.toString()) as Record<string, string | undefined>;
    if (operation === 'GetSecretValue') {
      // A secret's ARN ends with six random characters.
      const resource = arn('secretsmanager', `secret:${SecretId}-AbCdEf`);
      this.account.authorize(role, { action: 'secretsmanager:GetSecretValue', resource });
      return jsonAnswer({ SecretString: this.find(SecretId, 'ResourceNotFoundException') });
    }
    if (operation !== 'GetParameter') throw new Error(`The offline cloud does not know ${operation}.`);
    this.account.authorize(role, { action: 'ssm:GetParameter', resource: arn('ssm', `parameter${Name}`) });
    return jsonAnswer({ Parameter: { Name, Value: this.find(Name, 'ParameterNotFound') } });
  }

  private find(name: string, code: string): string {
    const value = this.values.get(name);
    if (value === undefined) throw new ServiceError(400, code, `There is nothing named ${name}.`);
    return value;
  }
}
