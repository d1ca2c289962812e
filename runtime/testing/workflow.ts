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
import type { BuiltInPack } from '../features/definitions/definitions.ts';
import type { HistoryEvent, Run } from '../features/runs/client.ts';
import type { Assignment } from '../hosts/host.ts';
import { InProcessRunner } from '../hosts/in-process.ts';
import { LocalHost } from '../hosts/local-host.ts';
import { Catalog } from '../packs/catalog.ts';
import { loadPack, shippedPacks } from '../packs/load.ts';
import { memoryPlatform } from '../platform/memory/index.ts';
import { bundleOfFake, fakeFor, packOfFakes, type FakeAction } from './fakes.ts';
import { Timekeeper } from './timekeeper.ts';

export type { FakeAction };

export interface WorkflowTestOptions {
  input?: Json;
  /** Stand in for the actions and human tasks of these names. */
  actions?: Record<string, FakeAction>;
  /** Paths of packs. Their actions run for real unless they are faked, and the workflow is checked against them. */
  packs?: string[];
  /** The workflows that it starts as children: paths, or definitions by name. */
  children?: string[] | Record<string, object>;
  /** Variables, sync objects, calendars and settings: the paths of their files, or their declarations. */
  objects?: (string | object)[];
  /** Values by name. */
  secrets?: Record<string, string>;
  /** Payloads by name, sent as soon as the run has started. */
  signals?: Record<string, Json>;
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
 * ended, or when it waits for something that will never come.
 */
export async function testWorkflow(
  workflow: string | object,
  options: WorkflowTestOptions = {},
): Promise<WorkflowTestResult> {
  const { input = {}, actions: fakes = {}, children = [], signals = {} } = options;
  const startedAt = options.now?.getTime() ?? Date.now();
  const clock = new VirtualClock(startedAt);
  const platform = memoryPlatform(clock);
  const timekeeper = new Timekeeper(clock);

  const real = [...(await Promise.all((options.packs ?? []).map(loadPack))), ...shippedPacks()];
  const catalog = new Catalog(real);
  const invented = packOfFakes(Object.keys(fakes).filter((name) => !catalog.lookup(name)));
  const bundleOf = ({ pack, action }: Assignment): PackBundle => {
    const fake = fakeFor(fakes, action);
    const bundle = fake
      ? bundleOfFake(fake, clock, (rest) => timekeeper.pause(rest))
      : (createRequire(import.meta.url)(real.find(({ digest }) => digest === pack.digest)!.bundlePath) as PackBundle);
    return { execute: (call, hooks) => timekeeper.hold(bundle.execute(call, hooks), hooks.signal) };
  };
  const runner = new InProcessRunner(bundleOf, clock, options.services);
  const engine = createEngine({
    platform,
    clock,
    host: new LocalHost(platform.store, () => runner),
    builtInPacks: [invented, ...real.map((pack) => withFakedTasks(pack, fakes))],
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
    const definitions = Array.isArray(children)
      ? children.map((child) => fileOf(child))
      : Object.entries(children).map(([name, child]) => fileOf(child, name));
    const objects = (options.objects ?? []).map((object) =>
      typeof object === 'string'
        ? fileOf(object)
        : { file: 'test.objects.json', text: JSON.stringify(object, null, 2) },
    );
    // Objects may name the workflow, which then has to be installed too.
    if (objects.length > 0) definitions.push(fileOf(workflow), ...objects);
    const { diagnostics } = await client.install({ definitions });
    if (diagnostics.some(({ severity }) => severity === 'error')) {
      throw new PackrunError('invalid', 'A workflow or an object cannot be installed as it is.', { diagnostics });
    }
    // A schedule would keep the clock running for ever.
    for (const { name } of await client.schedules.list()) await client.objects.remove('schedule', name);
    for (const [name, value] of Object.entries(options.secrets ?? {})) await client.secrets.set(name, value);
    let run = await client.start(fileOf(workflow), input);
    for (const [name, payload] of Object.entries(signals))
      if (!run.endedAt) run = await client.signal(run.runId, name, payload);
    await timekeeper.runOut();

    run = await client.getRun(run.runId);
    const history = await wholeHistory(client, run.runId);
    const endedAt = run.endedAt ? Date.parse(run.endedAt) : clock.now();
    return { ...run, history, elapsedSeconds: (endedAt - startedAt) / 1000 };
  } catch (error) {
    // A test runner shows only the message.
    if (!(error instanceof PackrunError) || !error.diagnostics) throw error;
    const lines = error.diagnostics.map((diagnostic) => formatDiagnostic(diagnostic));
    throw new PackrunError(error.code, [error.message, ...lines].join('\n'), { diagnostics: error.diagnostics });
  }
}

/** A human task that has a fake runs as an action does, and so waits for nobody. */
function withFakedTasks(pack: BuiltInPack, fakes: Record<string, FakeAction>): BuiltInPack {
  const actions = pack.manifest.actions.map((action) =>
    fakeFor(fakes, action) ? { ...action, human: undefined } : action,
  );
  return { ...pack, manifest: { ...pack.manifest, actions } };
}

function fileOf(workflow: string | object, name = 'workflow'): DefinitionFile {
  if (typeof workflow === 'string') return { file: workflow, text: decodeText(readFileSync(workflow), workflow) };
  return { file: `${name}.asl.json`, text: JSON.stringify(workflow, null, 2) };
}
