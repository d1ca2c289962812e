import { readFileSync } from 'node:fs';
import { createRequire } from 'node:module';
import type { PackBundle } from '../../actions/bundle.ts';
import type { ServiceProvider } from '../../actions/services.ts';
import { formatDiagnostic } from '../base/diagnostics.ts';
import { PackrunError } from '../base/errors.ts';
import type { Json } from '../base/json.ts';
import { decodeText } from '../base/text.ts';
import { VirtualClock } from '../base/virtual-clock.ts';
import { wholeHistory } from '../client/paging.ts';
import { createEngine } from '../compose/engine.ts';
import { settingsFrom } from '../compose/settings.ts';
import type { DefinitionFile } from '../features/definitions/client.ts';
import { sourcesIn } from '../features/definitions/examination.ts';
import type { HistoryEvent, Run } from '../features/runs/client.ts';
import type { Assignment } from '../hosts/host.ts';
import { InProcessRunner } from '../hosts/in-process.ts';
import { LocalHost } from '../hosts/local-host.ts';
import { recognize } from '../languages/index.ts';
import { withTestCase } from '../languages/states/mocks.ts';
import { withValues } from '../languages/states/placeholders.ts';
import { loadSandbox } from '../languages/typescript/sandbox/sandbox.ts';
import { WORKFLOW_SUFFIX } from '../packs/built-workflow.ts';
import { loadPack, projectPacks, shippedPacks } from '../packs/load.ts';
import { memoryPlatform } from '../platform/memory/index.ts';
import { Fakes, type FakeAction } from './fakes.ts';
import { Outside, type RunUnderTest, type TestAnswer } from './outside.ts';
import { Timekeeper } from './timekeeper.ts';

export type { FakeAction };

export interface WorkflowTestOptions {
  input?: Json;
  /** Stand in for the actions, human tasks and workflows of these names. */
  actions?: Record<string, FakeAction>;
  /**
   * Paths of packs. Their actions run for real unless they are faked, and the workflow is checked against them. For a
   * workflow that is given as a class or a name, the default is the project in the current folder.
   */
  packs?: string[];
  /** The workflows that it starts as children: paths, or definitions by name. */
  children?: string[] | Record<string, object>;
  /** Variables, sync objects, calendars and settings: the paths of their files, or their declarations. */
  objects?: (string | object)[];
  /** Values by name. */
  secrets?: Record<string, string>;
  /** Payloads by name, sent as soon as the run has started. */
  signals?: Record<string, Json>;
  /** For the tasks with this step's name, title or action. Each is given as soon as its task is open. */
  answers?: Record<string, TestAnswer>;
  /** Answers, signals or cancels at chosen times. The run then goes on as far as it can. */
  during?(run: RunUnderTest): Promise<void>;
  /** Values for the `${NAME}` in definitions of the States Language. */
  substitutions?: Record<string, string>;
  /** A test case of a mock file of Step Functions Local, which is given by its path or its content. */
  mocks?: { file: string | object; testCase: string };
  services?: ServiceProvider;
  /** The time at which the run starts. */
  now?: Date;
}

export interface WorkflowTestResult extends Run {
  history: HistoryEvent[];
  /** On the clock of the test. */
  elapsedSeconds: number;
}

/**
 * Runs a workflow on the real driver, in memory, with a clock that jumps over every wait. It resolves when the run has
 * ended, or when it waits for something that will never come. The workflow is a `@Workflow` class, the name of one in
 * a pack, the path of a definition, or a definition in the States Language.
 */
export async function testWorkflow(
  workflow: string | object,
  options: WorkflowTestOptions = {},
): Promise<WorkflowTestResult> {
  const { input = {}, children = [], signals = {}, answers = {}, substitutions = {} } = options;
  const startedAt = options.now?.getTime() ?? Date.now();
  const clock = new VirtualClock(startedAt);
  const platform = memoryPlatform(clock);
  const timekeeper = new Timekeeper(clock);

  const named = targetOf(workflow);
  const target = withMocks(typeof named === 'string' ? named : withValues(named, substitutions), options.mocks);
  const files = typeof target === 'string' ? [] : [target];
  const isFaked = ({ file }: DefinitionFile) => Object.hasOwn(options.actions ?? {}, recognize(file)?.name ?? '');
  const definitions = (
    Array.isArray(children)
      ? children.map((child) => fileOf(child))
      : Object.entries(children).map(([name, child]) => fileOf(child, name))
  )
    .filter((child) => !isFaked(child))
    .map((child) => withValues(child, substitutions));
  const objects = (options.objects ?? []).map((object) =>
    typeof object === 'string' ? fileOf(object) : { file: 'test.objects.json', text: JSON.stringify(object, null, 2) },
  );

  const own = await (options.packs || files.length > 0
    ? Promise.all((options.packs ?? []).map((path) => loadPack(path)))
    : projectPacks({ extra: [], cwd: process.cwd() }));
  const real = [...own, ...shippedPacks()];
  const fakes = new Fakes(options.actions ?? {}, real, {
    tested: typeof target === 'string' ? target : undefined,
    sources: sourcesIn([...files, ...definitions]),
    data: [JSON.stringify(input), ...objects.map(({ text }) => text)],
  });
  const bundleOf = ({ pack, action }: Assignment): PackBundle => {
    const bundle =
      fakes.bundleFor(pack.name, action, clock, (rest) => timekeeper.pause(rest)) ??
      (createRequire(import.meta.url)(real.find(({ digest }) => digest === pack.digest)!.bundlePath) as PackBundle);
    return { execute: (call, hooks) => timekeeper.hold(bundle.execute(call, hooks), hooks.signal) };
  };
  const texts = [...files, ...definitions, ...own.flatMap((pack) => pack.definitions)];
  if (texts.some(({ file }) => file.endsWith(WORKFLOW_SUFFIX))) await loadSandbox();
  const runner = new InProcessRunner(bundleOf, clock, options.services);
  const engine = createEngine({
    platform,
    clock,
    host: new LocalHost(platform.store, () => runner),
    builtInPacks: fakes.packs,
    // One driver, so there is nobody to poll for, and no time passes while a timer is awaited in memory.
    settings: {
      ...settingsFrom(process.env),
      pollMs: Infinity,
      lingerMs: Number.MAX_SAFE_INTEGER,
      retentionMs: Number.MAX_SAFE_INTEGER,
    },
  });

  platform.queue.receiver = (body) => void engine.driver.receive(body);

  const client = engine.client();
  try {
    // Objects may name the workflow, which then has to be installed too.
    if (objects.length > 0) definitions.push(...files, ...objects);
    const { diagnostics } = await client.install({ definitions });
    if (diagnostics.some(({ severity }) => severity === 'error')) {
      throw new PackrunError('invalid', 'A workflow or an object cannot be installed as it is.', { diagnostics });
    }
    // A schedule would keep the clock running for ever.
    for (const { name } of await client.schedules.list()) await client.objects.remove('schedule', name);
    for (const [name, value] of Object.entries(options.secrets ?? {})) await client.secrets.set(name, value);
    let run = await client.start(target, input);
    for (const [name, payload] of Object.entries(signals))
      if (!run.endedAt) run = await client.signal(run.runId, name, payload);
    const outside = new Outside((caller) => engine.client(undefined, caller), run.runId, timekeeper, answers);
    await options.during?.(outside.run);
    for (const { kind } of await outside.runOut()) fakes.refuseStrays(kind, true);
    if (fakes.mistake) throw fakes.mistake;

    run = await client.getRun(run.runId);
    const history = await wholeHistory(client, run.runId);
    const endedAt = run.endedAt ? Date.parse(run.endedAt) : clock.now();
    return { ...run, history, elapsedSeconds: (endedAt - startedAt) / 1000 };
  } catch (error) {
    if (fakes.mistake) throw fakes.mistake;
    // A test runner shows only the message.
    if (!(error instanceof PackrunError) || !error.diagnostics) throw error;
    const lines = error.diagnostics.map((diagnostic) => formatDiagnostic(diagnostic));
    throw new PackrunError(error.code, [error.message, ...lines].join('\n'), { diagnostics: error.diagnostics });
  }
}

function targetOf(workflow: string | object): string | DefinitionFile {
  if (typeof workflow === 'function') return workflow.name;
  const isName = typeof workflow === 'string' && !recognize(workflow) && !/[\\/]/.test(workflow);
  return isName ? workflow : fileOf(workflow);
}

function withMocks(target: string | DefinitionFile, given: WorkflowTestOptions['mocks']): string | DefinitionFile {
  if (!given) return target;
  const known = typeof target !== 'string' && recognize(target.file);
  if (!known || known.language.language !== 'states')
    throw new PackrunError(
      'invalid',
      'A mock file needs a definition in the States Language, or its path. Use "actions".',
    );
  const mocks =
    typeof given.file === 'string' ? fileOf(given.file) : { file: 'of the test', text: JSON.stringify(given.file) };
  return withTestCase(target, { machine: known.name, testCase: given.testCase, mocks });
}

function fileOf(workflow: string | object, name = 'workflow'): DefinitionFile {
  if (typeof workflow === 'string') return { file: workflow, text: decodeText(readFileSync(workflow), workflow) };
  return { file: `${name}.asl.json`, text: JSON.stringify(workflow, null, 2) };
}
