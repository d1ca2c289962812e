import iconv from 'iconv-lite';
import { expect, test } from 'vitest';
import { cli, scratchFolder } from '../test/harness/support.ts';
import { openRuntime } from './index.ts';

const WORD = 'Grüße €';

/** One file of each format that `install` reads. Each gives the word, in its output or its report. */
const FILES = {
  'json.asl.json': JSON.stringify(
    { StartAt: 'A', States: { A: { Type: 'Pass', Result: WORD, End: true } } },
    undefined,
    2,
  ),
  'yaml.asl.yaml': `StartAt: A\nStates:\n  A:\n    Type: Pass\n    Result: ${WORD}\n    End: true\n`,
  'job.job.yaml': `shell: sh\nscript: |\n  word="${WORD}"\n  echo "$word"\n`,
  'script.uc4': `:SET &WORD# = "${WORD}"\n:PRINT &WORD#\n`,
  'model.bpmn': `<?xml version="1.0" encoding="UTF-8"?>
<definitions xmlns="http://www.omg.org/spec/BPMN/20100524/MODEL" xmlns:zeebe="http://camunda.org/schema/zeebe/1.0" id="d">
  <process id="p" isExecutable="true">
    <startEvent id="s"/><sequenceFlow id="f" sourceRef="s" targetRef="t"/>
    <scriptTask id="t"><extensionElements><zeebe:script expression='="${WORD}"' resultVariable="v"/></extensionElements></scriptTask>
  </process>
</definitions>\n`,
  'all.objects.yaml': `- kind: variable\n  name: words\n  values:\n    first: ${WORD}\n`,
};

const utf16 = (text) => Buffer.from(`\uFEFF${text}`, 'utf16le');
const legacy = (text) => iconv.encode(text.replace('UTF-8', 'windows-1252'), 'windows-1252');

const SAVED = {
  'as it is': (text) => text,
  'with a byte-order mark': (text) => `\uFEFF${text}`,
  'as UTF-16 with CRLF': (text) => utf16(text.replaceAll('\n', '\r\n')),
  'with CR alone': (text) => text.replaceAll('\n', '\r'),
  'as big-endian UTF-16': (text) => utf16(text).swap16(),
  'with stray blanks and empty lines': (text) => `${text.replaceAll('\n', '  \n')}\n\n`,
};

const saved = (save, names = Object.keys(FILES), rename = (name) => name) =>
  scratchFolder(Object.fromEntries(names.map((name) => [rename(name), save(FILES[name])])));

async function wordsIn(folder, names) {
  const home = scratchFolder();
  const { stdout, stderr } = await cli(['install', folder], { home });
  expect(stdout + stderr).toContain('no problems');
  const runtime = await openRuntime({ home });
  const read = async (name) => {
    if (name.includes('.objects.')) return (await runtime.variables.get({ name: 'words', key: 'first' })).value;
    const { output, report, error } = await runtime.start(name.split('.')[0], {}, { waitSeconds: 100 });
    return error ?? report[0] ?? output.v ?? output;
  };
  return Promise.all(names.map(read)).finally(() => runtime.close());
}

test.each(Object.entries(SAVED))('every format reads the same %s, and with its suffix in capitals', async (_, save) => {
  const names = Object.keys(FILES);
  const folder = saved(save, names, (name) => name.replace(/\..*/, (suffix) => suffix.toUpperCase()));
  expect(await wordsIn(folder, names)).toEqual(names.map(() => WORD));
});

test('a legacy code page is read where the format settles which it is, and is named as the cause elsewhere', async () => {
  const settled = ['script.uc4', 'model.bpmn'];
  expect(await wordsIn(saved(legacy, settled), settled)).toEqual([WORD, WORD]);
  const others = Object.keys(FILES).filter((name) => !settled.includes(name));
  const { diagnostics } = JSON.parse((await cli(['check', saved(legacy, others), '--json'])).stdout);
  expect(diagnostics.map(({ message }) => /line \d.*legacy code page/.test(message))).toEqual(others.map(() => true));
});
