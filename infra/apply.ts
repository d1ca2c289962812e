import { CustomResource, Duration, Token } from 'aws-cdk-lib';
import type { Function as LambdaFunction } from 'aws-cdk-lib/aws-lambda';
import type { Construct } from 'constructs';
import { SET_FILE, type SetFile } from '../runtime/compose/lambda/deployment.ts';
import { sha256 } from '../runtime/packs/local.ts';
import { createLayer } from './functions.ts';

export interface ApplyProps {
  /** Of the set, which holds the workflows and objects of `packs`. */
  readonly name: string;
  /** Further files and folders with definitions and objects. */
  readonly paths?: string[];
  /** Removes what the set once had and its files no longer have. */
  readonly prune?: boolean;
  /** Values for the `${NAME}` in the definitions at `paths`, such as the ARNs of the stack's own resources. */
  readonly substitutions?: Record<string, string>;
}

export const APPLY_TIMEOUT = Duration.minutes(14);

/** Synthesis checks the set with the values that it knows. The others are filled in by the deploy. */
export function splitSubstitutions({ substitutions = {}, ...apply }: ApplyProps) {
  const entries = Object.entries(substitutions).map(([name, value]) => [name, String(value)] as const);
  const chosen = (isLate: boolean) => Object.fromEntries(entries.filter(([, it]) => Token.isUnresolved(it) === isLate));
  return { known: { ...apply, substitutions: chosen(false) }, late: chosen(true) };
}

/** Has `applier` apply the set in each deploy that changes it. */
export function applyWithDeploy(
  scope: Construct,
  applier: LambdaFunction,
  set: SetFile,
  late: Record<string, string> = {},
): CustomResource {
  const content = JSON.stringify(set);
  applier.addLayers(createLayer(scope, 'SetFiles', SET_FILE, content));
  return new CustomResource(scope, 'Set', {
    resourceType: 'Custom::PackrunSet',
    serviceToken: applier.functionArn,
    serviceTimeout: APPLY_TIMEOUT.plus(Duration.minutes(1)),
    properties: {
      Name: set.name,
      Checksum: sha256(content),
      ...(Object.keys(late).length > 0 && { Substitutions: late }),
    },
  });
}
