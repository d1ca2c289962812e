import type { Readable } from 'node:stream';
import type { Json } from '../../../base/json.ts';
import { jsonOrText, readBody, textOf } from '../bodies.ts';
import { invalidCall } from '../call-error.ts';
import { at, type Integration } from './integration.ts';

function objectAt(place: Json | undefined, field: string): { Bucket: string; Key: string } | undefined {
  if (place === undefined || place === null) return undefined;
  const [, Bucket, Key] = /^s3:\/\/([^/]+)\/(.+)$/s.exec(textOf(at(place, 'S3Uri'))) ?? [];
  if (!Bucket || !Key) throw invalidCall(`${field}.S3Uri must have the form s3://BUCKET/KEY.`);
  return { Bucket, Key };
}

/** The model's input and output are JSON, in the Task's data or in S3. */
export const invokeModel: Integration = {
  async start(service, { Body, Input, Output, ...rest }) {
    const [source, target] = [objectAt(Input, 'Input'), objectAt(Output, 'Output')];
    if ((Body === undefined) === (source === undefined))
      throw invalidCall('bedrock:invokeModel takes either Body or Input.');
    const stored =
      source && (await service.send<{ Body: Readable }>({ service: 's3', action: 'getObject', input: source }));
    const body = stored ? await readBody(stored.Body) : Buffer.from(textOf(Body ?? null));
    const input = { ContentType: 'application/json', ...rest, Body: body.toString('base64') };
    const answer = await service.start(input, { hasMetadata: false });
    const bytes = Buffer.from(textOf(answer.Body ?? ''), 'base64');
    const { ContentType = null } = answer;
    if (!target) return { Body: jsonOrText(bytes.toString()), ContentType };
    await service.send({ service: 's3', action: 'putObject', input: { ...target, Body: bytes, ContentType } });
    return { Body: at(Output, 'S3Uri'), ContentType };
  },
};
