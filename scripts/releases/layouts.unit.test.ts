import { readFileSync } from 'node:fs';
import { join } from 'node:path';
import { expect, test } from 'vitest';
import { fingerprintOf } from '../../runtime/base/fingerprint.ts';
import { recognize } from '../../runtime/languages/index.ts';

// A run is suspended if its program has another layout than the one that it was stored with, and a run of 0.1.0 does
// not tell its layout at all. So a compiler must go on giving these.
const RELEASED = {
  'FLOW.jobp': 'js0iDTM6b9sv8CTm-U28kL',
  'SCRIPT.uc4': 'hAlU2mpVoiECsqvJJLGUNw',
  'process.bpmn': '1jyGyMBl_w9dtwrJlULF83',
  'states.asl.yaml': 'beGF5CRUQVqf5U618SKHfT',
};

function layoutOf(file, text) {
  const { language, name } = recognize(file);
  return fingerprintOf(language.layoutOf(language.compile({ name, file, text }).program));
}

test('released definitions compile to the layout that they had', () => {
  const textOf = (file) => readFileSync(join(import.meta.dirname, 'scene', file), 'utf8');
  const layouts = Object.keys(RELEASED).map((file) => [file, layoutOf(file, textOf(file))]);
  expect(Object.fromEntries(layouts)).toEqual(RELEASED);
});

test('so does a script with every kind of jump', () => {
  const text = `:SET &I# = 0
:WHILE &I# < STR_LENGTH(GET_VAR("NAMES", "a"))
:  IF &I# = 1 OR 2
:    WAIT 1
:  ELSE
:    SWITCH &I#
:      CASE 3
:        PRINT "three"
:      OTHER
:        SET &RUN# = ACTIVATE_UC_OBJECT("CHILD", WAIT)
:    ENDSWITCH
:  ENDIF
:  SET &I# = &I# + 1
:ENDWHILE
:SET &ROWS# = PREP_PROCESS_VAR("NAMES")
:PROCESS &ROWS#
:  PRINT "row"
:  TERM_PROCESS
:ENDPROCESS
`;
  expect(layoutOf('JUMPS.uc4', text)).toBe('J-a2Q3WnrIAPFWeSCg7_UM');
});

test("a script's layout changes with the places of its instructions, and not with their values", () => {
  const layout = (text) => layoutOf('A.uc4', text);
  expect(layout(':PRINT "a"\n')).toBe(layout(':PRINT "b"\n'));
  expect(layout(':PRINT "a"\n')).not.toBe(layout(':SET &A# = 1\n:PRINT "a"\n'));
});
