import { didYouMean } from '../../../base/suggest.ts';
import { ADDRESS_FORMS, parseAddress } from '../../../commands/agent-address.ts';
import { OPTIMISED, suffixesOf, type Suffix } from '../../../commands/services.ts';
import { DURATION, TEXT, type Domain } from '../expressions/settings.ts';
import type { Resource, TaskState } from '../program.ts';
import { COMMAND_RESOURCES, findCommandResource } from '../resources.ts';
import type { Node } from './document.ts';
import { nameOf, placeholderIn, type Report } from './report.ts';
import type { StateFields } from './state-fields.ts';

export const TOKEN_SUFFIX = '.waitForTaskToken';

const OWN = /^packrun:(action|run|signal):(.+)$/s;
const ACTIVITY = /^arn:aws[\w-]*:states:[\w-]*:\w*:activity:([^:]+)$/;
const LAMBDA_INVOKE = /^arn:aws[\w-]*:states:::lambda:invoke$/;
const INTEGRATION =
  /^arn:aws[\w-]*:states:(?::|[\w-]+:\d+(?=:aws-sdk:)):([\w:-]+)(?:\.(sync|sync:2|waitForTaskToken))?$/;
/** A use of the context object that may reach `Task.Token`. */
const READS_TOKEN = /(\$\$|\$states\.context)(?!\.(Execution|State|Map))/;
const LAMBDA_FUNCTION = /^arn:aws[\w-]*:lambda:[\w-]*:[\w-]*:function:[\w.-]+(:(\$LATEST(\.PUBLISHED)?|[\w-]+))?$/;
const FORMS =
  "packrun:action:NAME, packrun:run:NAME, packrun:signal:NAME, a Lambda function's ARN or arn:aws:states:::aws-sdk:SERVICE:ACTION";

const AGENT: Domain<string> = {
  expected: `an agent's address: ${ADDRESS_FORMS}`,
  read: (value) => (typeof value === 'string' && parseAddress(value) ? value : undefined),
};

export function compileTask(
  fields: StateFields,
): Pick<
  TaskState,
  | 'resource'
  | 'parameters'
  | 'timeoutSeconds'
  | 'heartbeatSeconds'
  | 'credentials'
  | 'offersToken'
  | 'agent'
  | 'agentWaitSeconds'
> {
  const { report } = fields;
  const at = fields.require('Resource');
  const text = at && !isCloudFormationValue(at, report) ? fields.read('Resource', at, TEXT) : undefined;
  const resource = at && text !== undefined ? parseResource(text, at, report) : unsupported(fields.node);
  const parameters = fields.parameters();
  const timeoutSeconds = fields.setting('TimeoutSeconds', DURATION);
  const heartbeatSeconds = fields.setting('HeartbeatSeconds', DURATION);

  const [timeout, heartbeat] = [timeoutSeconds?.template.at, heartbeatSeconds?.template.at];
  if (typeof heartbeat?.value === 'number' && typeof timeout?.value === 'number' && heartbeat.value >= timeout.value) {
    report.add(
      'warning',
      heartbeat,
      'idle-heartbeat',
      'HeartbeatSeconds has no effect unless it is less than TimeoutSeconds.',
    );
  }

  const given = parameters?.at.fields;
  for (const name of requiredBy(resource)) {
    if (!given || given.has(name) || given.has(`${name}.$`)) continue;
    report.error(nameOf(parameters.at), 'missing-field', `${name} is missing from the input of ${fields.what}.`);
  }

  const role = fields.get('Credentials');
  const credentials =
    role && (typeof role.value === 'string' ? fields : fields.inner(role, 'the Credentials')).template(role);
  if (role && !['function', 'invoke', 'service', 'unsupported'].includes(resource.kind)) {
    const message = 'Only a Task that calls AWS can assume a role. Remove Credentials.';
    report.add('unsupported', nameOf(role), 'unsupported-field', message);
  }
  const isRoleComputed = credentials?.kind === 'query' || (role && placeholderIn(role));
  if (role && !isRoleComputed && !role.fields?.has('RoleArn') && !role.fields?.has('RoleArn.$'))
    report.add('unsupported', nameOf(role), 'invalid-integration', 'RoleArn is missing from the Credentials.');
  const readsToken = READS_TOKEN.test(JSON.stringify(parameters?.at.value ?? null));
  const offersToken = resource.waits && readsToken;
  if (resource.kind === 'service' && resource.waitsForToken && !readsToken)
    report.add(
      'warning',
      resource.at,
      'idle-token',
      'The Task does not pass its token on, so the service cannot answer. Add $$.Task.Token.',
    );
  const agent = resource.kind === 'action' ? fields.setting('Agent', AGENT) : undefined;
  const agentWaitSeconds = agent && fields.setting('AgentWaitSeconds', DURATION);
  return { resource, parameters, timeoutSeconds, heartbeatSeconds, credentials, offersToken, agent, agentWaitSeconds };
}

function requiredBy({ kind, name, row }: Resource): string[] {
  if (kind === 'invoke') return ['FunctionName'];
  return row?.required?.filter((field) => name === '' || field !== row.nameField) ?? [];
}

/** A definition inside a CloudFormation template may have `Ref` or `Fn::GetAtt` in place of an ARN. */
function isCloudFormationValue(at: Node, report: Report): boolean {
  const [name = '', ...others] = at.fields?.keys() ?? [];
  if (others.length > 0 || !/^(Ref$|Fn::)/.test(name)) return false;
  report.add(
    'unsupported',
    at,
    'placeholder',
    `${name} is to be filled in by CloudFormation. Put its value here to run the definition.`,
  );
  return true;
}

function unsupported(at: Node): Resource {
  return { kind: 'unsupported', name: '', waitsForToken: false, at };
}

function parseResource(text: string, at: Node, report: Report): Resource {
  if (placeholderIn(at)) return unsupported(at);
  const waitsForToken = text.endsWith(TOKEN_SUFFIX);
  const bare = waitsForToken ? text.slice(0, -TOKEN_SUFFIX.length) : text;
  const [, kind, name = ''] = OWN.exec(bare) ?? [];
  if (kind === 'action') return { kind, name, waitsForToken, at };
  if (LAMBDA_INVOKE.test(bare)) return { kind: 'invoke', name: '', waitsForToken, at };
  if (!waitsForToken && (kind === 'run' || kind === 'signal')) return { kind, name, waitsForToken, at };
  if (!waitsForToken && LAMBDA_FUNCTION.test(bare)) return { kind: 'function', name: bare, waitsForToken, at };
  const activity = ACTIVITY.exec(text)?.[1];
  if (activity) return { kind: 'activity', name: activity, waitsForToken: true, at };
  const command = findCommandResource(bare);
  if (!waitsForToken && command) return { kind: 'command', ...command, waitsForToken, at };
  const [, api, suffix] = INTEGRATION.exec(text) ?? [];
  if (api) return parseIntegration(api, suffix as Suffix | undefined, at, report);

  if (kind !== undefined || command || LAMBDA_FUNCTION.test(bare)) {
    report.error(at, 'invalid-resource', `Only packrun:action:NAME and service integrations can take ${TOKEN_SUFFIX}.`);
  } else if (/^packrun:|^arn:aws[\w-]*:lambda:/.test(text) || !/^[a-z][\w+.-]*:/i.test(text)) {
    const [, own = ''] = /^packrun:([^:]+:[^:]+)/.exec(text) ?? [];
    const advice = didYouMean(own, Object.keys(COMMAND_RESOURCES)) || ` Use ${FORMS}.`;
    report.error(at, 'invalid-resource', `"${text}" is not a valid resource.${advice}`);
  } else {
    report.add('unsupported', at, 'unsupported-resource', `packrun cannot call ${text}. Use ${FORMS}.`);
  }
  return unsupported(at);
}

function parseIntegration(api: string, suffix: Suffix | undefined, at: Node, report: Report): Resource {
  const suffixes = api === 'lambda:invoke' ? ['waitForTaskToken'] : suffixesOf(api);
  if (suffixes && (!suffix || suffixes.includes(suffix))) {
    const waitsForToken = suffix === 'waitForTaskToken';
    return { kind: 'service', name: api, waitsForToken, waits: waitsForToken ? undefined : suffix, at };
  }
  const others = suffixes?.map((it) => `.${it}`).join(' or ');
  const problem = suffixes
    ? `${api} takes ${others ? `only ${others}` : 'no suffix'}, not .${suffix}.`
    : `packrun lacks the integration ${api}.${didYouMean(api, Object.keys(OPTIMISED)) || ' Call its service with aws-sdk:SERVICE:ACTION.'}`;
  // Of these, packrun has all that Step Functions has.
  const isInvalid = /^(aws-sdk|dynamodb|sns|sqs):/.test(api);
  report.add('unsupported', at, isInvalid ? 'invalid-integration' : 'unsupported-resource', problem);
  return unsupported(at);
}
