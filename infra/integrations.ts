import { Token } from 'aws-cdk-lib';
import { Role } from 'aws-cdk-lib/aws-iam';
import type { Function as LambdaFunction } from 'aws-cdk-lib/aws-lambda';
import type { Construct } from 'constructs';
import { PackrunError } from '../runtime/base/errors.ts';
import { VARIABLES } from '../runtime/compose/lambda/deployment.ts';

/** The role of the Tasks that call services. It has no rights, and only the driver may assume it. */
export function createIntegrationRole(scope: Construct, driver: LambdaFunction, httpEndpoints: string[] = []): Role {
  for (const endpoint of httpEndpoints) {
    if (Token.isUnresolved(endpoint) || (/^https?:\/\/\S+$/.test(endpoint) && URL.canParse(endpoint))) continue;
    throw new PackrunError(
      'invalid',
      `httpEndpoints takes URLs such as https://api.example.com/v1, not "${endpoint}".`,
    );
  }
  const role = new Role(scope, 'IntegrationRole', {
    description: "What the Tasks of packrun's definitions may do in AWS",
    assumedBy: driver.grantPrincipal,
  });
  role.grantAssumeRole(driver.grantPrincipal);
  driver.addEnvironment(VARIABLES.integrationRole, role.roleArn);
  if (httpEndpoints.length > 0) driver.addEnvironment(VARIABLES.httpEndpoints, httpEndpoints.join(' '));
  return role;
}
