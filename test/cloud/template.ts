import { mkdirSync, readFileSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { isObject, type Json, type JsonObject } from '../../runtime/base/json.ts';
import { scratchFolder } from '../harness/support.ts';

export const REGION = 'us-east-1';
export const ACCOUNT = '000000000000';

export function arn(service: string, resource: string): string {
  if (service === 'iam') return `arn:aws:iam::${ACCOUNT}:${resource}`;
  return service === 's3' ? `arn:aws:s3:::${resource}` : `arn:aws:${service}:${REGION}:${ACCOUNT}:${resource}`;
}

export function queueUrl(name: string): string {
  return `http://sqs.${REGION}.localhost/${ACCOUNT}/${name}`;
}

export function bucketName(logicalId: string): string {
  return logicalId.toLowerCase();
}

interface RawResource {
  Type: string;
  Properties?: JsonObject;
  DeletionPolicy?: string;
}

/** What only the running cloud knows. */
export interface Assigned {
  versionOf(logicalId: string): string;
  urlOf(logicalId: string): string;
}

const HTTP_API = /https:\/\/(\w+)\.execute-api\.[^/]+/;

const PSEUDO: Record<string, string> = {
  'AWS::Partition': 'aws',
  'AWS::Region': REGION,
  'AWS::AccountId': ACCOUNT,
  'AWS::URLSuffix': 'amazonaws.com',
};

/** A synthesized stack, read as CloudFormation would. Each resource's physical name is its logical id. */
export class Template {
  private readonly resources: Record<string, RawResource>;
  private readonly rawOutputs: Record<string, { Value: Json }>;
  private readonly assets: Record<string, { source: { path: string } }>;

  constructor(
    private readonly folder: string,
    stack: string,
    private readonly assigned: Assigned,
  ) {
    const read = (suffix: string) => JSON.parse(readFileSync(join(folder, `${stack}.${suffix}.json`), 'utf8'));
    ({ Resources: this.resources, Outputs: this.rawOutputs = {} } = read('template'));
    this.assets = read('assets').files;
  }

  ids(type: string): string[] {
    return Object.keys(this.resources).filter((id) => this.resources[id]?.Type === type);
  }

  /** By logical id. */
  customTypes(): Map<string, string> {
    const types = Object.entries(this.resources).map(([id, { Type }]) => [id, Type] as const);
    return new Map(types.filter(([, type]) => type.startsWith('Custom::')));
  }

  // oxlint-disable-next-line typescript/no-unnecessary-type-parameters -- each service knows its resources' shape
  properties<T>(id: string): T {
    return this.resolve(this.resources[id]?.Properties ?? {}) as T;
  }

  // oxlint-disable-next-line typescript/no-unnecessary-type-parameters -- as above
  all<T>(type: string): (T & { id: string })[] {
    return this.ids(type).map((id) => ({ ...this.properties<T>(id), id }));
  }

  isRetained(id: string): boolean {
    return this.resources[id]?.DeletionPolicy?.startsWith('Retain') ?? false;
  }

  /** The output whose logical id holds this word. */
  output(word: string): string {
    const found = Object.entries(this.rawOutputs).find(([id]) => id.includes(word));
    if (!found) throw new Error(`The stack has no output ${word}.`);
    return this.text(found[1].Value);
  }

  codeFolder({ S3Key = '', ZipFile }: { S3Key?: string; ZipFile?: string }): string {
    if (ZipFile !== undefined) {
      const folder = join(scratchFolder(), 'inline');
      mkdirSync(folder);
      writeFileSync(join(folder, 'index.js'), ZipFile);
      return folder;
    }
    const asset = this.assets[S3Key.replace(/\.zip$/, '')];
    if (!asset) throw new Error(`The assembly has no asset ${S3Key}.`);
    return join(this.folder, asset.source.path);
  }

  private resolve(value: Json): Json {
    if (Array.isArray(value)) return value.map((item) => this.resolve(item));
    if (!isObject(value)) return value;
    const [name = '', argument = null] = Object.entries(value)[0] ?? [];
    if (name !== 'Ref' && !name.startsWith('Fn::')) {
      return Object.fromEntries(Object.entries(value).map(([key, item]) => [key, this.resolve(item)]));
    }
    if (name === 'Ref') return this.attribute(this.text(argument), 'Ref');
    if (name === 'Fn::Sub') return this.text(argument).replace(/\$\{(.+?)\}/g, (_, id) => this.attribute(id, 'Ref'));
    const [first = null, second = null] = this.list(argument);
    if (name === 'Fn::GetAtt') return this.attribute(this.text(first), this.text(second));
    if (name === 'Fn::Join') {
      const parts = this.list(second).map((part) => this.text(part));
      return parts.join(this.text(first)).replace(HTTP_API, (_, id) => this.assigned.urlOf(id));
    }
    if (name === 'Fn::Split') return this.text(second).split(this.text(first));
    if (name === 'Fn::Select') return this.list(second)[Number(first)] ?? null;
    throw new Error(`The offline cloud does not know ${name}.`);
  }

  private text(value: Json): string {
    const resolved = this.resolve(value);
    return typeof resolved === 'string' ? resolved : JSON.stringify(resolved);
  }

  private list(value: Json): Json[] {
    return [this.resolve(value)].flat();
  }

  private attribute(id: string, name: string): string {
    const type = this.resources[id]?.Type;
    switch (`${type}.${name}`) {
      case 'AWS::SQS::Queue.Ref':
      case 'AWS::SQS::Queue.QueueUrl':
        return queueUrl(id);
      case 'AWS::SQS::Queue.QueueName':
        return id;
      case 'AWS::Lambda::Version.Version':
        return this.assigned.versionOf(id);
      case 'AWS::S3::Bucket.Ref':
        return bucketName(id);
      case 'AWS::S3::Bucket.Arn':
        return arn('s3', bucketName(id));
      case 'AWS::Lambda::Version.Ref':
        return `${arn('lambda', `function:${this.properties<{ FunctionName: string }>(id).FunctionName}`)}:${this.assigned.versionOf(id)}`;
    }
    if (name === 'Ref') return PSEUDO[id] ?? id;
    if (name !== 'Arn' || !type) throw new Error(`The offline cloud does not know ${name} of ${id}.`);
    const service = type.split('::')[1]?.toLowerCase() ?? '';
    const kind = { dynamodb: 'table/', kms: 'key/', lambda: 'function:', iam: 'role/' }[service] ?? '';
    return arn(service, kind + id);
  }
}
