import { readFileSync, readdirSync } from 'node:fs';
import { basename, join } from 'node:path';
import { isDeepStrictEqual } from 'node:util';
import { ActionError } from '../../actions/index.ts';
import { PackrunError } from '../../runtime/base/errors.ts';
import type { JsonObject } from '../../runtime/base/json.ts';
import { testWorkflow, type FakeAction } from '../../runtime/testing/workflow.ts';
import { scratchFolder } from '../../test/harness/support.ts';

// betsy's models hold placeholders, which it rewrites for each engine. So does this: a script becomes an action that
// leaves its trace, and a condition becomes FEEL. As in betsy, the order of traces does not count.

const SOURCES = ['Activity', 'Basic', 'Data', 'Error', 'Event', 'Gateway', 'Pattern'];
/** What betsy accepts as "the engine refuses this or fails". */
const ERRORS = ['GenericError', 'RuntimeException', 'ErrorThrownErrorEvent', 'DeploymentFailed'];

interface Case {
  input: JsonObject;
  expected: string[];
}

/** Its expectations are Java: a model's name, and then a builder chain for each case. */
function readCases(folder: string): Map<string, Case[]> {
  const java = SOURCES.map((name) => readFileSync(join(folder, `${name}Processes.java`), 'utf8')).join('\n');
  const tests = java
    .replace(/^\s*\/\*[^]*?\*\/|^\s*\/\/.*/gm, '')
    .split(/\.build\w+Process\(/)
    .slice(1);
  return new Map(
    tests.map((test) => {
      const [head = '', ...chains] = test.split(/\)\s*;/)[0]!.split('new BPMNTestCaseBuilder');
      const cases = chains.map((chain) => ({
        input: {
          test: /\.input(\w+)/.exec(chain)?.[1]?.toLowerCase() ?? '',
          integerVariable: Number(/IntegerVariable\((\d+)/.exec(chain)?.[1] ?? 0),
        },
        expected: [...chain.matchAll(/\.assert(\w+)/g)].map(([, trace = '']) =>
          ERRORS.includes(trace) ? 'Error' : trace,
        ),
      }));
      return [/new Feature\(\w+,\s*"(\w+)"/.exec(head)?.[1] ?? /"(\w+)"/.exec(head)?.[1] ?? '', cases];
    }),
  );
}

function forPackrun(xml: string): string {
  return xml
    .replace(
      /<bpmn2:(scriptTask|globalScriptTask)([^>]*)>([^]*?)<bpmn2:script>\s*(\w+)\s*<\/bpmn2:script>/g,
      '<bpmn2:$1 implementation="$4"$2>$3',
    )
    .replace(/!test\.contains\((".")\)/g, 'not(contains(test, $1))')
    .replace(/test\.contains\((".")\)/g, 'contains(test, $1)');
}

async function tracesOf(file: string, input: JsonObject): Promise<string[]> {
  const traces: string[] = [];
  const leaving =
    (trace?: string, work?: FakeAction): FakeAction =>
    (given, context) => {
      if (trace) traces.push(trace);
      return work?.(given, context);
    };
  const increment: FakeAction = ({ integerVariable }) => ({ integerVariable: integerVariable + 1 });
  let atWork = 0;
  const overlap: FakeAction = async (_, context) => {
    if (++atWork === 2) traces.push('ExecutionParallel');
    await context.sleep(10);
    atWork--;
  };
  const actions: Record<string, FakeAction> = {
    ...Object.fromEntries([1, 2, 3, 4, 5].map((n) => [`SCRIPT_task${n}`, leaving(`Task${n}`)])),
    CREATE_LOG_FILE: leaving(),
    CREATE_MARKER_FILE: leaving('MarkerExists'),
    CREATE_TIMESTAMP_LOG_1: overlap,
    CREATE_TIMESTAMP_LOG_2: overlap,
    WAIT_TEN_SECONDS: (_, context) => context.sleep(10),
    INCREMENT_INTEGER_VARIABLE: increment,
    INCREMENT_INTEGER_VARIABLE_AND_LOG: leaving('Increment', increment),
    SET_STRING_DATA: () => ({ data: 'set' }),
    LOG_DATA: (given, context) => leaving(given.data === 'set' ? 'DataCorrect' : undefined)(given, context),
    THROW_ERROR: () => Promise.reject(new ActionError('As the model asks.', { name: 'ERR_CODE' })),
  };
  try {
    const { error } = await testWorkflow(file, { input, actions });
    // betsy expects a stuck join to hang, and looks only at the traces.
    if (error && error.name !== 'Packrun.Deadlock') traces.push('Error');
  } catch (error) {
    if (!(error instanceof PackrunError)) throw error;
    const unsupported = error.diagnostics?.find(({ severity }) => severity === 'unsupported');
    return unsupported ? [`unsupported: ${unsupported.message}`] : ['Error'];
  }
  return traces.sort();
}

export async function scoreBetsy(folder: string): Promise<void> {
  const models = join(folder, 'resources', 'files', 'bpmn');
  const paths = readdirSync(models, { recursive: true, encoding: 'utf8' });
  const all = readCases(join(folder, 'java', 'configuration', 'bpmn'));
  let passed = 0;
  for (const [name, cases] of all) {
    const path = paths.find((it) => basename(it) === `${name}.bpmn`);
    if (!path || cases.length === 0) throw new Error(`betsy has no model or no case for "${name}".`);
    const file = join(
      scratchFolder({ 'model.bpmn': forPackrun(readFileSync(join(models, path), 'utf8')) }),
      'model.bpmn',
    );
    const misses: string[] = [];
    for (const { input, expected } of cases) {
      // betsy looks for the marker only where it expects one.
      const traces = (await tracesOf(file, input)).filter((it) => it !== 'MarkerExists' || expected.includes(it));
      if (!isDeepStrictEqual(traces, expected.sort()))
        misses.push(`expected [${expected.join()}], got [${traces.join()}]`);
    }
    if (misses.length > 0) console.log(`${name}: ${misses[0]}`);
    else passed++;
  }
  console.log(`${passed} of ${all.size} of betsy's processes pass all their cases.`);
}
