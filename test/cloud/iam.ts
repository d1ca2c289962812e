import { arn, type Template } from './template.ts';

/** The access key of whoever deployed the stack. Every other key is the name of a role. */
export const OWNER = 'owner';

interface Statement {
  Effect: 'Allow' | 'Deny';
  Action: string | string[];
  Resource: string | string[];
  Condition?: Record<string, Record<string, string | string[]>>;
}

export interface Call {
  action: string;
  resource: string;
  /** Values of condition keys. */
  context?: Record<string, string | undefined>;
}

/** The roles' own policies, evaluated as IAM does. */
export class Iam {
  private statements = new Map<string, Statement[]>();
  private trusted = new Map<string, (string | undefined)[]>();

  deploy(template: Template): void {
    const statements = new Map<string, Statement[]>();
    for (const policy of template.all<{ Roles: string[]; PolicyDocument: { Statement: Statement[] } }>(
      'AWS::IAM::Policy',
    )) {
      for (const role of policy.Roles) {
        statements.set(role, [...(statements.get(role) ?? []), ...policy.PolicyDocument.Statement]);
      }
    }
    this.statements = statements;
    const roles = template.all<{ AssumeRolePolicyDocument: { Statement: { Principal: { AWS?: string } }[] } }>(
      'AWS::IAM::Role',
    );
    this.trusted = new Map(
      roles.map(({ id, AssumeRolePolicyDocument: { Statement } }) => [id, Statement.map((it) => it.Principal.AWS)]),
    );
  }

  trusts(role: string, caller: string): boolean {
    return this.trusted.get(role)?.includes(arn('iam', `role/${caller}`)) ?? false;
  }

  allows(role: string, call: Call): boolean {
    if (role === OWNER) return true;
    const effects = (this.statements.get(role) ?? []).filter((each) => applies(each, call)).map((each) => each.Effect);
    return effects.includes('Allow') && !effects.includes('Deny');
  }
}

function applies({ Action, Resource, Condition = {} }: Statement, { action, resource, context = {} }: Call): boolean {
  if (!matches(Action, action) || !matches(Resource, resource)) return false;
  return Object.entries(Condition).every(([operator, tests]) =>
    Object.entries(tests).every(([key, wanted]) => {
      const value = context[key];
      if (operator === 'StringEquals') return value !== undefined && [wanted].flat().includes(value);
      if (operator === 'ForAllValues:StringLike') return value === undefined || matches(wanted, value);
      throw new Error(`The offline cloud does not know the condition ${operator}.`);
    }),
  );
}

function matches(patterns: string | string[], text: string): boolean {
  return [patterns].flat().some((pattern) => {
    if (!pattern.includes('*')) return pattern === text;
    const parts = pattern.split('*').map((part) => part.replace(/[^\w]/g, '\\$&'));
    return new RegExp(`^${parts.join('.*')}$`, 's').test(text);
  });
}
