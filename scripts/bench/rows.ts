import { CreateBucketCommand, GetObjectCommand, PutObjectCommand, S3Client } from '@aws-sdk/client-s3';
import { join } from 'node:path';
import type { JsonObject } from '../../runtime/base/json.ts';
import { packagePath } from '../../runtime/base/locations.ts';
import { serve } from '../../test/cloud/http.ts';
import { Fauxqs } from '../../test/cloud/services/fauxqs.ts';
import { branch, sequence, task } from '../../test/cloud/workloads.ts';
import { highestPeakMegabytes, tellingPeaks } from '../../test/harness/peak-memory.ts';
import { cli, scratchFolder } from '../../test/harness/support.ts';
import { bytesIn } from './disk.ts';
import { figure, printTable } from './figures.ts';

const ROWS = Number(process.env.ROWS ?? 1_000_000);
const Bucket = 'rows';
const CREDENTIALS = { accessKeyId: 'dummy', secretAccessKey: 'dummy' };

const MAP = {
  Type: 'Map',
  ItemReader: {
    Resource: 'arn:aws:states:::s3:getObject',
    ReaderConfig: { InputType: 'CSV', CSVHeaderLocation: 'FIRST_ROW' },
    Parameters: { Bucket, Key: 'hosts.csv' },
  },
  ResultWriter: {
    Resource: 'arn:aws:states:::s3:putObject',
    Parameters: { Bucket, Prefix: 'out' },
    WriterConfig: { Transformation: 'COMPACT' },
  },
};

/** A Map over a CSV file, through `packrun run`. S3's stand-in is in this process, and so not in the figures. */
export async function measureRows(): Promise<void> {
  const standIn = new Fauxqs();
  const { url, close } = await serve((request) => standIn.forward(request));
  const s3 = new S3Client({ endpoint: url, region: 'us-east-1', credentials: CREDENTIALS, forcePathStyle: true });
  async function read<T>(Key: string): Promise<T> {
    const { Body } = await s3.send(new GetObjectCommand({ Bucket, Key }));
    return JSON.parse(await Body!.transformToString()) as T;
  }

  async function run(title: string, iteration: JsonObject): Promise<string[]> {
    const ItemProcessor = { ...branch('Each', iteration), ProcessorConfig: { Mode: 'DISTRIBUTED' } };
    const cwd = scratchFolder({ 'rows.asl.json': JSON.stringify(sequence({ ...MAP, ItemProcessor })) });
    const home = join(cwd, 'home');
    await cli(['install', packagePath('scripts', 'bench', 'pack')], { home });
    const env = {
      AWS_ENDPOINT_URL: url,
      AWS_REGION: 'us-east-1',
      AWS_ACCESS_KEY_ID: 'dummy',
      AWS_SECRET_ACCESS_KEY: 'dummy',
    };
    const startedAt = performance.now();
    const ran = await cli(['run', 'rows.asl.json', '--json'], { cwd, home, env: { ...env, ...tellingPeaks() } });
    const seconds = (performance.now() - startedAt) / 1000;
    if (ran.code !== 0) throw new Error(ran.stderr.slice(-2000));

    const { output } = JSON.parse(ran.stdout) as { output: { ResultWriterDetails: { Key: string } } };
    const manifest = await read<{ ResultFiles: { SUCCEEDED: { Key: string }[] } }>(output.ResultWriterDetails.Key);
    const seen = new Set<number>();
    for (const { Key } of manifest.ResultFiles.SUCCEEDED)
      for (const { n } of await read<{ n: number }[]>(Key)) seen.add(n);
    if (seen.size !== ROWS) throw new Error(`The files have ${seen.size} different results.`);
    return [title, ...[highestPeakMegabytes(ran.stderr), bytesIn(home) / 1e6, seconds].map(figure)];
  }

  try {
    const lines = Array.from({ length: ROWS }, (_, id) => `${id},host-${id}.example.org,"rack ${id % 40}, row 7"\n`);
    await s3.send(new CreateBucketCommand({ Bucket }));
    await s3.send(new PutObjectCommand({ Bucket, Key: 'hosts.csv', Body: `id,host,place\n${lines.join('')}` }));
    const Parameters = { 'n.$': 'States.StringToJson($.id)' };
    printTable(`A Map over ${figure(ROWS)} rows of CSV, with a ResultWriter`, [
      ['Each row is', 'peak MB', 'MB stored', 's'],
      await run('a Pass state', { Type: 'Pass', Parameters }),
      await run('an action', task('AddOne', { Parameters })),
    ]);
  } finally {
    s3.destroy();
    close();
    await standIn.stop();
  }
}
