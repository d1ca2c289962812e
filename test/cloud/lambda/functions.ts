import { ServiceError } from '../account.ts';
import type { Service } from '../gateway.ts';
import type { HttpAnswer, HttpRequest } from '../http.ts';
import { arn, type Template } from '../template.ts';
import { FunctionVersion, MAX_PAYLOAD_BYTES, type FunctionSpec, type Surroundings } from './version.ts';

interface FunctionProperties {
  Code: { S3Key?: string; ZipFile?: string };
  Handler: string;
  Role: string;
  Environment?: { Variables: Record<string, string> };
  MemorySize?: number;
  Timeout?: number;
}

const LATEST = '$LATEST';
const MAX_EVENT_BYTES = 256 * 1024;
const MAX_ENVIRONMENT_BYTES = 4096;
const EVENT_RETRIES = 2;

/** The stack's functions with their published versions, and the Invoke API. */
export class Functions implements Service {
  /** By `name:qualifier`. */
  private readonly current = new Map<string, FunctionVersion>();
  private readonly everDeployed: FunctionVersion[] = [];
  private readonly numbers = new Map<string, string>();
  private readonly retained = new Set<string>();

  constructor(private readonly surroundings: Surroundings) {}

  /** The number that a version resource has, or gets. */
  versionOf(logicalId: string): string {
    const number = this.numbers.get(logicalId) ?? String(this.numbers.size + 1);
    this.numbers.set(logicalId, number);
    return number;
  }

  deploy(template: Template): void {
    const specs = template.all<FunctionProperties>('AWS::Lambda::Function').map((each) => this.specOf(template, each));
    const wanted = new Map(specs.map((spec) => [`${spec.name}:${LATEST}`, spec]));
    for (const { id, FunctionName } of template.all<{ FunctionName: string }>('AWS::Lambda::Version')) {
      const key = `${FunctionName}:${this.versionOf(id)}`;
      const spec = this.current.get(key)?.spec ?? wanted.get(`${FunctionName}:${LATEST}`);
      if (spec) wanted.set(key, spec);
      if (template.isRetained(id)) this.retained.add(key);
    }
    for (const [key, version] of this.current) {
      const outlives = this.retained.has(key) && wanted.has(`${version.spec.name}:${LATEST}`);
      if (outlives || wanted.get(key) === version.spec) continue;
      version.retire();
      this.current.delete(key);
    }
    for (const [key, spec] of wanted) {
      if (this.current.has(key)) continue;
      const version = new FunctionVersion(spec, key.split(':')[1] ?? LATEST, this.surroundings);
      this.current.set(key, version);
      this.everDeployed.push(version);
    }
  }

  /** By name or ARN, with or without a qualifier. */
  find(reference: string): FunctionVersion {
    const [name, qualifier = LATEST] = withoutPrefix(reference).split(':');
    const found = this.current.get(`${name}:${qualifier}`);
    if (!found) throw new ServiceError(404, 'ResourceNotFoundException', `Function not found: ${reference}`);
    return found;
  }

  all(): FunctionVersion[] {
    return this.everDeployed;
  }

  async answer(role: string, { url, headers, body }: HttpRequest): Promise<HttpAnswer> {
    const { account } = this.surroundings;
    const named = /^\/2015-03-31\/functions\/([^/]+)\/invocations$/.exec(url.pathname)?.[1];
    if (!named) throw new Error(`The offline cloud does not know Lambda's ${url.pathname}.`);
    const qualifier = url.searchParams.get('Qualifier');
    const reference = withoutPrefix(decodeURIComponent(named)) + (qualifier ? `:${qualifier}` : '');
    const type = String(headers['x-amz-invocation-type'] ?? 'RequestResponse');
    account.authorize(role, {
      action: 'lambda:InvokeFunction',
      resource: arn('lambda', `function:${reference}`),
      context: { type },
    });
    const target = this.find(reference);
    account.limit('The payload of an invocation', body.length, type === 'Event' ? MAX_EVENT_BYTES : MAX_PAYLOAD_BYTES);
    if (account.strikes('throttleInvokes')) throw new ServiceError(429, 'TooManyRequestsException', 'Rate Exceeded.');

    if (type === 'DryRun') return { status: 204 };
    if (type === 'Event') {
      const copies = account.strikes('dropEvents') ? 0 : 1 + Number(account.strikes('doubleEvents'));
      for (let copy = 0; copy < copies; copy++) void deliver(target, body.toString());
      return { status: 202 };
    }
    // As on AWS, the function goes on if its caller hangs up.
    const { failed, payload } = await target.invoke(body.toString());
    return {
      status: 200,
      headers: { 'x-amz-executed-version': target.version, ...(failed && { 'x-amz-function-error': 'Unhandled' }) },
      body: payload,
    };
  }

  async stop(): Promise<void> {
    await Promise.all(this.everDeployed.map((version) => version.stop()));
  }

  private specOf(template: Template, properties: FunctionProperties & { id: string }): FunctionSpec {
    const { id, Code, Handler, Role, Environment, MemorySize = 128, Timeout = 3 } = properties;
    const environment = Environment?.Variables ?? {};
    const { account } = this.surroundings;
    account.limit(`The environment of ${id}`, Buffer.byteLength(JSON.stringify(environment)), MAX_ENVIRONMENT_BYTES);
    account.limit(`The timeout of ${id}`, Timeout, 900);
    return {
      name: id,
      folder: template.codeFolder(Code),
      handler: Handler,
      role: Role.split('/').at(-1) ?? '',
      environment,
      memoryMb: MemorySize,
      timeoutSeconds: Timeout,
    };
  }
}

async function deliver(target: FunctionVersion, event: string): Promise<void> {
  for (let tries = 0; tries <= EVENT_RETRIES; tries++) if (!(await target.invoke(event)).failed) return;
}

function withoutPrefix(reference: string): string {
  return reference.replace(arn('lambda', 'function:'), '');
}
