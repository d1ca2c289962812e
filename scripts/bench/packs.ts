import { createHash, randomBytes } from 'node:crypto';
import { createServer } from 'node:http';
import { join } from 'node:path';
import { Readable } from 'node:stream';
import { loadPack } from '../../runtime/packs/load.ts';
import { listen } from '../../test/cloud/http.ts';
import { GITHUB, callSample, gitHubOperations } from '../../test/harness/github-sample.ts';
import { highestPeakMegabytes, tellingPeaks } from '../../test/harness/peak-memory.ts';
import { cli, scratchFolder, type CliOptions } from '../../test/harness/support.ts';
import { figure, printTable } from './figures.ts';

async function timed(args: string[], options?: CliOptions) {
  const start = performance.now();
  const { code, stdout, stderr } = await cli(args, options);
  if (code !== 0) throw new Error(`packrun ${args.join(' ')} failed:\n${stdout}${stderr}`);
  return { stdout, stderr, seconds: (performance.now() - start) / 1000 };
}

export async function measureOpenApi(): Promise<void> {
  const [folder, home] = [join(scratchFolder(), 'github'), process.env.PACKRUN_HOME];
  const generated = await timed(['new', folder, '--openapi', GITHUB]);
  const built = await timed(['-i', '--pack', folder], { home });
  const operations = gitHubOperations();
  const { passed, faults } = await callSample(await loadPack(folder), operations);
  printTable(`GitHub's description, ${operations.length} operations`, [
    ['packrun new --openapi', `${figure(generated.seconds)} s`],
    ['The first build', `${figure(built.seconds)} s`],
    ['Calls that pass the validating mock', String(passed)],
  ]);
  for (const fault of faults) console.log(`  ${fault.slice(0, 300)}`);
}

const MEBIBYTES = 1024;

/** Downloads, checksums and uploads 1 GiB: each in a process of its own, and then as one durable run. */
export async function measureLargeFile(): Promise<void> {
  const block = randomBytes(2 ** 20);
  const blocks = Array.from({ length: MEBIBYTES }, () => block);
  const expected = blocks.reduce((hash, each) => hash.update(each), createHash('sha256')).digest('hex');
  const { url, close } = await listen(
    createServer((request, response) => {
      if (request.method === 'GET') return void Readable.from(blocks).pipe(response);
      const hash = createHash('sha256');
      request.on('data', (chunk) => hash.update(chunk)).on('end', () => response.end(hash.digest('hex')));
    }),
  );

  const file = join(scratchFolder(), 'large');
  const steps = Object.entries({ HttpDownload: { url, file }, ChecksumFile: { file }, HttpUpload: { url, file } });
  const states = steps.map(([action, Parameters], index) => {
    const next = steps[index + 1];
    return [
      action,
      { Type: 'Task', Resource: `packrun:action:${action}`, Parameters, ...(next ? { Next: next[0] } : { End: true }) },
    ];
  });
  const cwd = scratchFolder({
    'all.asl.json': JSON.stringify({ StartAt: 'HttpDownload', States: Object.fromEntries(states) }),
  });
  const commands = steps.map(([action, input]) => [
    '-r',
    action,
    ...Object.entries(input).map((pair) => pair.join('=')),
  ]);
  const rows = [['', 'peak MB', 's']];
  for (const args of [...commands, ['run', 'all.asl.json']]) {
    const { stdout, stderr, seconds } = await timed(args, { cwd, env: tellingPeaks() });
    if (!stdout.includes(expected)) throw new Error(`${args[1]} did not give the file's checksum.`);
    rows.push([`packrun ${args[0]} ${args[1]}`, figure(highestPeakMegabytes(stderr)), figure(seconds)]);
  }
  close();
  printTable('A file of 1 GiB', rows);
}
