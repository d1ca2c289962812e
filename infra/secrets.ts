import { CompositePrincipal, Role } from 'aws-cdk-lib/aws-iam';
import type { Function as LambdaFunction } from 'aws-cdk-lib/aws-lambda';
import type { Construct } from 'constructs';
import { VARIABLES } from '../runtime/compose/lambda/deployment.ts';

/** The role that reads referenced secrets. It is not that of the Tasks, which could read them into a run's data. */
export function createSecretsRole(scope: Construct, readers: LambdaFunction[]): Role {
  const role = new Role(scope, 'SecretsRole', {
    description: 'Which secrets and parameters packrun may read for its actions',
    assumedBy: new CompositePrincipal(...readers.map(({ grantPrincipal }) => grantPrincipal)),
  });
  for (const reader of readers) {
    role.grantAssumeRole(reader.grantPrincipal);
    reader.addEnvironment(VARIABLES.secretsRole, role.roleArn);
  }
  return role;
}
