import { openRuntime, type Client } from '../../runtime/index.ts';
import { scratchFolder } from '../../test/harness/support.ts';
import { figure, printTable } from './figures.ts';

// Ten times the input should cost about ten times as much.

interface Shape {
  /** The smaller of the two sizes. */
  size: number;
  /** Gives the work to time. It rejects if the product does not do what the shape is meant to measure. */
  prepare: (size: number) => (client: Client) => Promise<unknown>;
}

const ROUNDS = 3;
const times = <T>(count: number, make: (index: number) => T) =>
  Array.from({ length: count }, (_, index) => make(index));
const lines = (count: number, make: (index: number) => string) => times(count, make).join('\n');

function checking(size: number, files: (size: number) => Record<string, string>, hasErrors = false): Shape {
  return {
    size,
    prepare(count) {
      const definitions = Object.entries(files(count)).map(([file, text]) => ({ file, text }));
      return async (client) => {
        const error = (await client.check({ definitions })).diagnostics.find(({ severity }) => severity === 'error');
        if (Boolean(error) !== hasErrors) throw new Error(`The check went wrong: ${error?.message ?? 'no error'}`);
      };
    },
  };
}

const states = (count: number, state: (index: number) => object) =>
  JSON.stringify({
    StartAt: 's0',
    States: Object.fromEntries([...times(count, (n) => [`s${n}`, state(n)]), [`s${count}`, { Type: 'Succeed' }]]),
  });

const greet = (n: number) => ({
  Type: 'Task',
  Resource: 'packrun:action:HalloAction',
  Parameters: { 'yourname.$': '$.name' },
  ResultPath: `$.result${n}`,
  Next: `s${n + 1}`,
});

const model = (count: number, node: (index: number) => string) =>
  `<definitions xmlns="http://www.omg.org/spec/BPMN/20100524/MODEL" xmlns:zeebe="http://camunda.org/schema/zeebe/1.0" id="d">
  <process id="p" isExecutable="true"><startEvent id="n0"/><endEvent id="n${count + 1}"/>
  ${lines(count, (n) => node(n + 1))}
  ${lines(count + 1, (n) => `<sequenceFlow id="f${n}" sourceRef="n${n}" targetRef="n${n + 1}"/>`)}
  </process></definitions>`;

const SHAPES: Record<string, Shape> = {
  'States in JSON': checking(1000, (count) => ({ 'a.asl.json': states(count, greet) })),
  'States, each with a misspelt name': checking(
    1000,
    (count) => ({ 'a.asl.json': states(count, (n) => ({ Type: 'Pass', Next: `t${n}` })) }),
    true,
  ),
  'States in YAML, with aliases': checking(500, (count) => ({
    'a.asl.yaml': `StartAt: s0\nStates:\n  s${count}: { Type: Pass, Result: &same [1], End: true }\n${lines(count, (n) => `  s${n}: { Type: Pass, Result: *same, Next: s${n + 1} }`)}`,
  })),
  'Choices, each with a way out': checking(1000, (count) => ({
    'a.asl.json': states(count, (n) => ({
      Type: 'Choice',
      Choices: [{ Variable: '$.n', NumericEquals: n, Next: `s${count}` }],
      Default: `s${n + 1}`,
    })),
  })),
  'BPMN tasks': checking(500, (count) => ({
    'a.bpmn': model(
      count,
      (n) =>
        `<scriptTask id="n${n}"><extensionElements><zeebe:script expression="=${n}" resultVariable="v${n}"/></extensionElements></scriptTask>`,
    ),
  })),
  'BPMN tasks, each with an error': checking(
    500,
    (count) => ({
      'a.bpmn': model(
        count,
        (n) =>
          `<scriptTask id="n${n}"><extensionElements><zeebe:script expression="=(" resultVariable="v"/></extensionElements></scriptTask>`,
      ),
    }),
    true,
  ),
  'Branches of a BPMN fork': checking(500, (count) => ({
    'a.bpmn': model(2, (n) => `<parallelGateway id="n${n}"/>`).replace(
      '</process>',
      `${lines(count, (n) => `<task id="t${n}"/><sequenceFlow id="a${n}" sourceRef="n1" targetRef="t${n}"/><sequenceFlow id="b${n}" sourceRef="t${n}" targetRef="n2"/>`)}</process>`,
    ),
  })),
  'Lines of a script': checking(10_000, (count) => ({
    'a.uc4': lines(count, (n) => `:SET &V${n}# = ADD(&V${n - 1}#, 1)`),
  })),
  "A job's inputs": checking(500, (count) => ({
    'a.job.yaml': `script: env\ninputs:\n${lines(count, (n) => `  V${n}: x`)}`,
  })),
  'Declared objects': checking(500, (count) => ({
    'a.objects.yaml': lines(count, (n) => `- { kind: variable, name: v${n} }`),
  })),
  Files: checking(1000, (count) => Object.fromEntries(times(count, (n) => [`s${n}.uc4`, `:PRINT "${n}"`]))),
  "Days of a calendar's file": {
    size: 1000,
    prepare(count) {
      const day = (n: number) => new Date(n * 86_400_000).toISOString().slice(0, 10).replaceAll('-', '');
      const events = lines(count, (n) => `BEGIN:VEVENT\nUID:${n}\nDTSTART;VALUE=DATE:${day(12_000 + n)}\nEND:VEVENT`);
      return (client) => client.calendars.import('days', 'all', `BEGIN:VCALENDAR\n${events}\nEND:VCALENDAR`);
    },
  },
  "Items of a run's input": {
    size: 20_000,
    prepare(count) {
      const input = times(count, (n) => ({ id: n, name: `item ${n}` }));
      const text = states(1, () => ({ Type: 'Pass', OutputPath: '$[*].id', Next: 's1' }));
      return async (client) => {
        const { output } = await client.start({ file: 'a.asl.json', text }, input, { waitSeconds: 600 });
        if (!Array.isArray(output) || output.length !== count) throw new Error('The run went wrong.');
      };
    },
  },
};

export async function measureGrowth(): Promise<void> {
  const runtime = await openRuntime({ home: scratchFolder() });
  const rows = [['', 'size', 'ms', 'ms for ten times that', 'ratio']];
  for (const [name, { size, prepare }] of Object.entries(SHAPES)) {
    const works = [prepare(size), prepare(10 * size)];
    const best = [Infinity, Infinity];
    for (let round = 0; round < ROUNDS; round++) {
      for (const [index, work] of works.entries()) {
        const begun = performance.now();
        await work(runtime);
        best[index] = Math.min(best[index]!, performance.now() - begun);
      }
    }
    const [small = 0, large = 0] = best;
    rows.push([name, figure(size), figure(small), figure(large), `${figure(large / small)}×`]);
  }
  await runtime.close();
  printTable(`Ten times the input, the best of ${ROUNDS}`, rows);
}
