import { ServiceError, type Account } from '../account.ts';
import type { Service } from '../gateway.ts';
import type { HttpAnswer, HttpRequest } from '../http.ts';
import { arn, bucketName, type Template } from '../template.ts';
import type { Fauxqs } from './fauxqs.ts';

const OBJECT_ACTIONS: Record<string, string> = { GET: 's3:GetObject', PUT: 's3:PutObject', DELETE: 's3:DeleteObject' };

interface BucketProperties {
  CorsConfiguration?: { CorsRules: { AllowedOrigins: string[]; AllowedMethods: string[] }[] };
}

export class S3 implements Service {
  private readonly buckets = new Set<string>();
  /** By bucket: the methods that a page of any origin may use. */
  private readonly openMethods = new Map<string, string[]>();

  constructor(
    private readonly account: Account,
    private readonly fauxqs: Fauxqs,
  ) {}

  async deploy(template: Template): Promise<void> {
    for (const id of template.ids('AWS::S3::Bucket')) {
      const rules = template.properties<BucketProperties>(id).CorsConfiguration?.CorsRules ?? [];
      this.openMethods.set(
        bucketName(id),
        rules.flatMap((rule) => (rule.AllowedOrigins.includes('*') ? rule.AllowedMethods : [])),
      );
    }
    for (const id of template.ids('AWS::S3::Bucket').filter((each) => !this.buckets.has(each))) {
      const request = {
        method: 'PUT',
        url: new URL(`http://s3/${bucketName(id)}`),
        headers: {},
        body: Buffer.alloc(0),
      };
      const { status, body } = await this.fauxqs.forward(request);
      if (status !== 200) throw new Error(`The bucket ${id} was not created: ${body.toString()}`);
      this.buckets.add(id);
    }
  }

  async answer(role: string, request: HttpRequest): Promise<HttpAnswer> {
    const { method, url, headers } = request;
    const wanted = headers['access-control-request-method'] ?? method;
    const isOpen = headers.origin !== undefined && this.openMethods.get(url.pathname.split('/')[1]!)?.includes(wanted);
    const allowance = isOpen
      ? {
          'access-control-allow-origin': '*',
          'access-control-allow-methods': wanted,
          'access-control-allow-headers': headers['access-control-request-headers'] ?? '',
        }
      : {};
    const answer: HttpAnswer =
      method === 'OPTIONS' ? { status: isOpen ? 200 : 403 } : await this.carryOut(role, request);
    return { ...answer, headers: { ...answer.headers, ...allowance } };
  }

  private async carryOut(role: string, request: HttpRequest): Promise<HttpAnswer> {
    const { method, url } = request;
    const [, bucket = '', ...path] = decodeURIComponent(url.pathname).split('/');
    const key = path.join('/');
    const authorize = (action: string, resource: string) =>
      this.account.authorize(role, { action, resource: arn('s3', resource) });
    checkPresigned(url);

    if (key) {
      this.account.limit('The length of an S3 key', Buffer.byteLength(key), 1024);
      authorize(OBJECT_ACTIONS[method] ?? `s3:${method}`, `${bucket}/${key}`);
      if (method !== 'DELETE') this.account.charge(role, method === 'GET' ? 's3Reads' : 's3Writes');
    } else if (url.searchParams.has('delete')) {
      const keys = [...request.body.toString().matchAll(/<Key>(.*?)<\/Key>/g)];
      this.account.limit('The number of objects in one delete', keys.length, 1000);
      for (const [, each] of keys) authorize('s3:DeleteObject', `${bucket}/${each}`);
    } else {
      authorize(method === 'GET' ? 's3:ListBucket' : `s3:${method}Bucket`, bucket);
      // A listing is priced as a write.
      this.account.charge(role, 's3Writes');
    }

    const answer = await this.fauxqs.forward(request);
    // S3 tells that a key is absent only to those who may list the bucket.
    if (answer.status === 404) authorize('s3:ListBucket', bucket);
    return answer;
  }
}

function checkPresigned({ searchParams }: URL): void {
  const signed = searchParams.get('X-Amz-Date')?.replace(/(....)(..)(..T..)(..)(..Z)/, '$1-$2-$3:$4:$5');
  if (signed && Date.parse(signed) + Number(searchParams.get('X-Amz-Expires')) * 1000 < Date.now()) {
    throw new ServiceError(403, 'AccessDenied', 'Request has expired');
  }
}
