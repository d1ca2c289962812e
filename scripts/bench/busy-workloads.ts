// Definitions that compute without a pause, for the benchmark and its tests.

export interface Definition {
  file: string;
  text: string;
}

const states = (name: string, QueryLanguage: string, States: object): Definition => ({
  file: `${name}.asl.json`,
  text: JSON.stringify({ QueryLanguage, StartAt: Object.keys(States)[0], States }),
});

/** A run is acknowledged with its first commit, so these wait a moment before their work. */
const afterPause = (name: string, language: string, States: object) =>
  states(name, language, { Pause: { Type: 'Wait', Seconds: 1, Next: Object.keys(States)[0] }, ...States });

function bpmn(name: string, elements: string, flows: string[]): Definition {
  const links = flows.map((flow, index) => {
    const [source, target, condition] = flow.split('|');
    const test = condition ? `<conditionExpression>=${condition}</conditionExpression>` : '';
    return `<sequenceFlow id="flow${index}" sourceRef="${source}" targetRef="${target}">${test}</sequenceFlow>`;
  });
  const text = `<definitions id="model" xmlns="http://www.omg.org/spec/BPMN/20100524/MODEL" xmlns:zeebe="http://camunda.org/schema/zeebe/1.0">
    <process id="main" isExecutable="true"><startEvent id="start"/><endEvent id="end"/>${elements}${links.join('')}</process>
  </definitions>`;
  return { file: `${name}.bpmn`, text };
}

const feel = (id: string, expression: string, inner = '') =>
  `<scriptTask id="${id}"><extensionElements><zeebe:script expression="=${expression}" resultVariable="${id}"/></extensionElements>${inner}</scriptTask>`;

const PAUSE = `<intermediateCatchEvent id="pause"><timerEventDefinition><timeDuration>PT1S</timeDuration></timerEventDefinition></intermediateCatchEvent>`;

const SCRIPT_LOOP = `:SET &I# = 0
:SET &SUM# = 0
:WHILE &I# <> &ROUNDS#
:  SET &I# = &I# + 1
:  SET &SUM# = &SUM# + &I#
:ENDWHILE
:PRINT &SUM#
`;

/** Each adds up the numbers from 1 to the input `rounds`, and has no end if that is -1. */
export const LOOPS = {
  'States, JSONata': states('jsonata-loop', 'JSONata', {
    Begin: { Type: 'Pass', Assign: { i: 0, sum: 0 }, Next: 'Test' },
    Test: { Type: 'Choice', Choices: [{ Condition: '{% $i = $states.input.rounds %}', Next: 'End' }], Default: 'Add' },
    Add: { Type: 'Pass', Assign: { i: '{% $i + 1 %}', sum: '{% $sum + $i + 1 %}' }, Next: 'Test' },
    End: { Type: 'Succeed', Output: { sum: '{% $sum %}' } },
  }),
  'States, JSONPath': states('jsonpath-loop', 'JSONPath', {
    Begin: { Type: 'Pass', Assign: { i: 0, sum: 0 }, Next: 'Test' },
    Test: {
      Type: 'Choice',
      Choices: [{ Variable: '$i', NumericEqualsPath: '$.rounds', Next: 'End' }],
      Default: 'Count',
    },
    Count: { Type: 'Pass', Assign: { 'i.$': 'States.MathAdd($i, 1)' }, Next: 'Add' },
    Add: { Type: 'Pass', Assign: { 'sum.$': 'States.MathAdd($sum, $i)' }, Next: 'Test' },
    End: { Type: 'Pass', Parameters: { 'sum.$': '$sum' }, End: true },
  }),
  BPMN: bpmn(
    'bpmn-loop',
    `<exclusiveGateway id="test"/>${feel('i', 'if i = null then 1 else i + 1')}${feel('sum', 'if sum = null then i else sum + i')}`,
    ['start|i', 'i|sum', 'sum|test', 'test|end|i = rounds', 'test|i|i != rounds'],
  ),
  'Automic script': { file: 'SCRIPT.LOOP.uc4', text: SCRIPT_LOOP },
  'Automic workflow': { file: 'WORKFLOW.LOOP.jobp', text: `${SCRIPT_LOOP}!packrun tasks\n{"name":"END"}\n` },
} satisfies Record<string, Definition>;

/** Loops without end that would write more than others. */
export const WRITING_LOOPS = {
  'A script that changes an array of 99,999': {
    file: 'ARRAY.LOOP.uc4',
    text: ':DEFINE &A#, unsigned, 99999\n:SET &A#[99999] = 1\n:WHILE 1 = 1\n:SET &A#[1] = &A#[1] + 1\n:ENDWHILE\n',
  },
  'A script that prints': { file: 'PRINT.LOOP.uc4', text: ':WHILE 1 = 1\n:PRINT "Still here"\n:ENDWHILE\n' },
} satisfies Record<string, Definition>;

const output = (expression: string) => ({ Compute: { Type: 'Succeed', Output: { count: `{% ${expression} %}` } } });

/** Each gives a `count` that equals the input `size`, in a time that grows with its square. */
export const EXPRESSIONS = {
  'One JSONata join': afterPause(
    'jsonata-join',
    'JSONata',
    output("($rows := [1..$states.input.size].{'id': $}; $count($rows@$left.$rows[id = $left.id]))"),
  ),
  'One JSONPath filter': afterPause('jsonpath-filter', 'JSONPath', {
    Build: { Type: 'Pass', Parameters: { 'all.$': 'States.ArrayRange(1, $.size, 1)' }, Next: 'Filter' },
    Filter: { Type: 'Pass', Parameters: { 'count.$': 'States.ArrayLength($.all[?(@ in $.all)])' }, End: true },
  }),
  'One FEEL expression': bpmn(
    'feel-join',
    PAUSE + feel('count', 'sum(for a in 1..size, b in 1..size return if a = b then 1 else 0)'),
    ['start|pause', 'pause|count', 'count|end'],
  ),
} satisfies Record<string, Definition>;

/** The same, in a time that grows with `size` itself. */
export const SEARCH = afterPause(
  'pattern',
  'JSONata',
  output("$count($match($pad('', 4 * $states.input.size, 'abc '), /(\\w+?)\\s/))"),
);

/** Each has `size` branches, and gives their `count`. */
export const JOINS = {
  'A Map': afterPause('wide-map', 'JSONata', {
    Each: {
      Type: 'Map',
      Items: '{% [1..$states.input.size] %}',
      ItemProcessor: { StartAt: 'Double', States: { Double: { Type: 'Succeed', Output: '{% 2 * $states.input %}' } } },
      Output: { count: '{% $count($states.result) %}' },
      End: true,
    },
  }),
  'A parallel BPMN activity': bpmn(
    'wide-activity',
    feel(
      'one',
      '1',
      `<multiInstanceLoopCharacteristics><extensionElements><zeebe:loopCharacteristics inputCollection="=size" outputCollection="all" outputElement="=one"/></extensionElements></multiInstanceLoopCharacteristics>`,
    ) + feel('count', 'count(all)'),
    ['start|one', 'one|count', 'count|end'],
  ),
} satisfies Record<string, Definition>;
