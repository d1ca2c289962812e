import { describe, expect, test } from 'vitest';
import { HOUR, chain, distributed, pass, raise, runWith, task } from '../../../languages/states/fixtures/runs.ts';
import { bucketOf } from './fixtures/bucket.ts';
import { storageHandlers } from './handlers.ts';
// Loaded ahead, since a virtual run does not wait for an import.
import './reader.ts';

const PADDING = 'x'.repeat(500);
/** About 250 rows make a page. */
const csv = (rows) => `n,padding\n${Array.from({ length: rows }, (_, n) => `${n},${PADDING}\n`).join('')}`;
const numbers = (length) => Array.from({ length }, (_, at) => String(at));

const reader = (config = {}) => ({
  Resource: 'arn:aws:states:::s3:getObject',
  ReaderConfig: { InputType: 'CSV', CSVHeaderLocation: 'FIRST_ROW', ...config },
  Parameters: { Bucket: 'b', Key: 'file' },
});
const writer = (WriterConfig) => ({
  Resource: 'arn:aws:states:::s3:putObject',
  Parameters: { Bucket: 'b', Prefix: 'out/' },
  WriterConfig,
});
const NUMBER = { Number: pass({ OutputPath: '$.n' }) };
const WORK = { Work: task('Work', { InputPath: '$.n' }) };

function setUp(file, fakes = {}, settings = {}) {
  const bucket = bucketOf({ file });
  const context = () => ({
    clock: run.clock,
    aws: async () => ({ send: ({ action, input }) => bucket.s3(action, input) }),
  });
  const run = runWith(fakes, settings, storageHandlers(context));
  const map = (states, fields, input = {}) =>
    run.finish(chain({ Rows: distributed(states, { ItemReader: reader(), ...fields }) }), input);
  const exported = ({ output }, status) =>
    bucket.json(output.ResultWriterDetails.Key).ResultFiles[status].flatMap(({ Key }) => bucket.json(Key));
  return { bucket, run, map, exported };
}

describe('ItemReader', () => {
  test('gives results in order, though an early iteration ends last', async () => {
    const { map } = setUp(csv(800), { Work: async (n, { sleep }) => (n === '3' && (await sleep(60)), n) });
    expect((await map(WORK)).output).toEqual(numbers(800));
  });

  test('reads little more than MaxConcurrency needs, and nothing past MaxItems', async () => {
    const { bucket, run } = setUp(csv(2000), { Work: (_, { sleep }) => sleep(1) });
    const Rows = distributed(WORK, { ItemReader: reader({ MaxItems: 600 }), MaxConcurrency: 10 });
    await run.start(chain({ Rows }));
    expect([run.calls.length, bucket.calls.length]).toEqual([10, 2]);
    expect((await run.pass(HOUR)).output).toHaveLength(600);
    expect(bucket.calls).toHaveLength(3);
  });

  test('batches and indexes go on across pages', async () => {
    const { output } = await setUp(csv(700)).map(
      { Same: pass({ OutputPath: '$.Items' }) },
      {
        ItemSelector: { 'at.$': '$$.Map.Item.Index', 'in.$': '$$.Map.Item.Source' },
        ItemBatcher: { MaxItemsPerBatch: 300 },
      },
    );
    expect(output.map((items) => items.length)).toEqual([300, 300, 100]);
    expect(output.flat()).toEqual(numbers(700).map((n) => ({ at: Number(n), in: 'S3://b/file' })));
  });

  test('a percentage is one of all the items', async () => {
    const fakes = { Work: (n) => (n < 100 ? raise('Early') : n) };
    expect((await setUp(csv(1000), fakes).map(WORK, { ToleratedFailurePercentage: 10 })).status).toBe('succeeded');
    const { error } = await setUp(csv(999), fakes).map(WORK, { ToleratedFailurePercentage: 10 });
    expect(error.name).toBe('States.ExceedToleratedFailureThreshold');
  });

  test('a restart goes on where it was, and repeats no iteration that has succeeded', async () => {
    let isBroken = true;
    const { map, run } = setUp(csv(900), { Work: (n) => (isBroken && n === '600' ? raise('Broken') : n) });
    expect((await map(WORK, { MaxConcurrency: 1 })).error).toMatchObject({ item: [600] });
    isBroken = false;
    expect(((await run.control({ type: 'restart' })) ?? (await run.pass(HOUR))).output).toEqual(numbers(900));
    expect(run.calls).toHaveLength(901);
  });

  test('its items do not use up the budget, and an endless loop in one does', async () => {
    const budget = { transitionBudget: 100 };
    expect((await setUp(csv(300), {}, budget).map(NUMBER)).status).toBe('succeeded');
    const Again = {
      Type: 'Choice',
      Choices: [{ Variable: '$.n', StringEquals: '0', Next: 'Again' }],
      Default: 'Number',
    };
    expect((await setUp(csv(1), {}, budget).map({ Again, ...NUMBER })).error.name).toBe('Packrun.BudgetExceeded');
  });

  test('a passing fault of S3 is waited out, and a refusal can be caught', async () => {
    const { bucket, map } = setUp(csv(2));
    bucket.faults.push(503, 500);
    expect((await map(NUMBER)).output).toEqual(['0', '1']);

    const refused = setUp(csv(2));
    refused.bucket.faults.push(403);
    const Catch = [{ ErrorEquals: ['States.ItemReaderFailed'], Next: 'Caught' }];
    const definition = chain({ Rows: distributed(NUMBER, { ItemReader: reader(), Catch, End: true }), Caught: pass() });
    expect((await refused.run.finish(definition)).output).toEqual({
      Error: 'States.ItemReaderFailed',
      Cause: 'S3://b/file: S3.S3Exception: No.',
    });
  });
});

describe('ResultWriter', () => {
  test('exports every execution, by its status, in files that the manifest lists', async () => {
    const { map, exported, bucket } = setUp(csv(3000), { Work: (n) => (n === '7' ? raise('Odd', 'seven') : n) });
    const outcome = await map(WORK, { ResultWriter: writer(), ToleratedFailureCount: 1, Label: 'rows' });
    const [, id] = /^arn:.*:mapRun:flow\/rows:(.+)$/.exec(outcome.output.MapRunArn);
    expect(outcome.output.ResultWriterDetails).toEqual({ Bucket: 'b', Key: `out/${id}/manifest.json` });
    expect(bucket.objects.has(`out/${id}/SUCCEEDED_1.json`)).toBe(true);
    expect(exported(outcome, 'SUCCEEDED').map(({ Output }) => JSON.parse(Output))).toEqual(
      numbers(3000).toSpliced(7, 1),
    );
    expect(exported(outcome, 'FAILED')).toMatchObject([
      { Status: 'FAILED', Error: 'Odd', Cause: 'seven', Input: JSON.stringify({ n: '7', padding: PADDING }) },
    ]);
  });

  test('a failure that is caught has the results so far written first', async () => {
    const { run, bucket } = setUp(csv(1000), { Work: (n) => (n === '600' ? raise('Broken') : n) });
    const ResultWriter = writer({ Transformation: 'COMPACT' });
    const Catch = [{ ErrorEquals: ['States.ALL'], Next: 'Caught' }];
    const Rows = distributed(WORK, { ItemReader: reader(), ResultWriter, MaxConcurrency: 1, Catch, End: true });
    const { output } = await run.finish(chain({ Rows, Caught: pass() }));
    expect([output.Error, run.calls.length]).toEqual(['States.ExceedToleratedFailureThreshold', 601]);
    const { ResultFiles } = bucket.json([...bucket.objects.keys()].find((key) => key.endsWith('manifest.json')));
    expect(bucket.json(ResultFiles.SUCCEEDED[0].Key)).toEqual(numbers(600));
    expect(bucket.json(ResultFiles.FAILED[0].Key)).toMatchObject([{ Error: 'Broken' }]);
  });

  test('writes lines, for items from the input too', async () => {
    const { map, bucket } = setUp('');
    const ResultWriter = writer({ Transformation: 'FLATTEN', OutputType: 'JSONL' });
    const { output } = await map({ Same: pass() }, { ItemReader: undefined, ResultWriter }, [[1, 2], [3], 4]);
    const [{ Key, Size }] = bucket.json(output.ResultWriterDetails.Key).ResultFiles.SUCCEEDED;
    expect([String(bucket.objects.get(Key)), Size]).toEqual(['1\n2\n3\n4\n', 8]);
  });

  test('without a resource, it shapes the result of the state', async () => {
    const ResultWriter = { WriterConfig: { Transformation: 'FLATTEN' } };
    const { output } = await setUp('').map({ Same: pass() }, { ItemReader: undefined, ResultWriter }, [[1, 2], [3]]);
    expect(output).toEqual([1, 2, 3]);
  });

  test('a write that is refused fails the Map, and a restart loses no result', async () => {
    const { map, run, bucket, exported } = setUp(csv(3));
    bucket.faults.push(0, 403);
    const { error } = await map(NUMBER, { ResultWriter: writer({ Transformation: 'COMPACT' }) });
    expect(error.name).toBe('States.ResultWriterFailed');
    expect(exported(await run.control({ type: 'restart' }), 'SUCCEEDED')).toEqual(numbers(3));
  });
});
