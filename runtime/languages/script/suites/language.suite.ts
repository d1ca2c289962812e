// oxlint-disable vitest/expect-expect -- `expectValues` asserts on a whole table
import { describe, expect, test } from 'vitest';
import { expectValues, failure, n, printed, world } from '../fixtures/world.ts';

describe('lines', () => {
  test('a comment starts in the first column only, and an underscore continues a statement', async () => {
    expect(await printed('! nothing\n:PRINT "wow! one _\n: two"\n:\n:  ! nor this')).toEqual(['wow! one  two']);
  });

  test('keywords, functions and variables ignore case, and spacing is free', async () => {
    expect(await printed(':\tset&a#=mid ("ABC" ,2)\n:if str_lc(&A#)eq"bc"\n:p&a#\n:endif')).toEqual(['BC']);
  });

  test('a doubled quote is one, the other quote is text, and a backslash escapes nothing', () =>
    expectValues({
      '"say ""hi"""': 'say "hi"',
      "'it''s'": "it's",
      '"C:\\"': 'C:\\',
      '"\\"""': '\\"',
      "'a\"b'": 'a"b',
    }));

  test('a bare word is a text', () =>
    expectValues({ 'STR_CAT(MY.VARA@X-1, KEY#)': 'MY.VARA@X-1KEY#', 'two words': 'two words', '10GB': '10GB' }));

  test('what follows a complete statement is ignored', async () => {
    expect(await printed(':SET &A# = 7 !why\n:SET &B# = STR_UC("x")"\n:P &A# &B#\n:EXIT 0;')).toEqual([`${n(7)} X`]);
  });

  test(':PRINT takes the rest of the line, drops trailing blanks, and gives a second text a line', async () => {
    const report = await printed(`:SET &ID# = "7"
      :P Can't find (it), id = &ID#
      :PRINT "padded   "
      :PRINT "first", &ID#
      :PRINT "##1800"
      :PRINT ##1800 ##1
      :PRINT`);
    const aborted = 'ENDED_NOT_OK - aborted.';
    expect(report).toEqual(["Can't find (it), id = 7", 'padded', 'first', '7', aborted, `${aborted} ##1`, '']);
  });
});

describe('variables', () => {
  test('text may follow a name, an unknown name stays, and what is inserted is not scanned again', async () => {
    const report = await printed(`:SET &STEP# = "End"
      :SET &MODE = "a"
      :SET &RAW# = "&&STEP#"
      :P &STEP#date &MODEl &NONE# this & that && &RAW# &STEP#&STEP#`);
    expect(report).toEqual(['Enddate al &NONE# this & that & &STEP# EndEnd']);
  });

  test('each type has its format, and decimals are cut off', async () => {
    const report = await printed(`:DEFINE &U#, unsigned
      :D &S#, signed
      :DEFINE &F#, float
      :DEFINE &T#, string
      :P &U# &S# <&T#>
      :SET &U# = "1234"
      :SET &S# = -10.654
      :SET &F# = -0.50
      :S &T# = ADD(1, 2)
      :SET &PLAIN# = 2.9
      :P &U# &S# &F# &T# &PLAIN#
      :SET &S# = &U#
      :SET &PLAIN# = &S#
      :P &S# &PLAIN#
      :SET &S# = "-123"
      :SET &PLAIN# = "now a text"
      :P &S# &PLAIN#`);
    expect(report).toEqual([
      `${n(0)} +${n(0)} <>`,
      `${n(1234)} -${n(10)} -${n(0)}.5000000000000000 ${n(3)} ${n(2)}`,
      `+${n(1234)} ${n(1234)}`,
      `-${n(123)} now a text`,
    ]);
  });

  test.each([
    [':SET &A# = -1', '&A# cannot hold a negative number'],
    [':DEFINE &A#, unsigned\n:SET &A# = SUB(1, 2)', 'cannot hold a negative number'],
    [':DEFINE &S#, signed\n:SET &S# = -1\n:SET &A# = &S#', '&A# cannot hold a negative number'],
    [':DEFINE &A#, signed\n:SET &A# = "abc123"', '"abc123" is not a number'],
    [':SET &A# = 1\n:DEFINE &A#, string', 'cannot be declared again'],
    [':DEFINE &A#, text', 'Use one of STRING, UNSIGNED, SIGNED, FLOAT'],
    [':DEFINE &A#, string, 100000', 'at most 99999'],
    [':DEFINE &A#, string, 2\n:SET &A#[3] = "x"', 'no element 3'],
    [':DEFINE &A#, string, 2\n:P &A#[0]', 'no element 0'],
    [':DEFINE &A#, string, 2\n:SET &B# = &A#', 'is an array'],
    [':SET &A# = 1\n:SET &B# = LENGTH(&A#[])', 'is not an array'],
    [':CONST &A# = 1\n:SET &A# = 2', 'is a constant'],
    [':SET &A# = 1\n:CONST &A# = 2', 'cannot be declared again'],
    [':SET &COUNT# = 1\n:IF &CUONT# = 1\n:ENDIF', '&CUONT# has no value. Did you mean "&COUNT#"?'],
    [':SET &$NAME# = 1', 'predefined'],
    [':SET &A# = STR_SPLIT("a,b", ",")', 'Store them with :FILL'],
    [':SET_SCRIPT_VAR "X" = 1', 'No variable'],
    [':SET &A# = GET_SCRIPT_VAR("X")', 'No variable'],
    [':PUBLISH &NONE#', 'has no value'],
    [':RSET &NONE#', 'No :RSET has stored'],
    [':SET &A# = "x"\n:WHILE 1 = 1\n:SET &A# = "&A#&A#"\n:ENDWHILE', 'more than 1000000 characters'],
  ])('%j fails', async (text, cause) => expect(await failure(text)).toContain(cause));

  test('a constant keeps its text', async () => {
    expect(await printed(':CONST &FIRM# = Two Words\n:C &PI# = 3.1415\n:P &FIRM# &PI#')).toEqual(['Two Words 3.1415']);
  });

  test(':FILL drops surplus values and keeps unfilled elements, and :CLEAR resets', async () => {
    const report = await printed(`:DEFINE &A#, string, 4
      :DEFINE &NUMBERS#, unsigned, 2
      :FILL &A#[] = STR_SPLIT("a_b_c_d_e", "_+")
      :FILL &A#[] = STR_SPLIT("x;y", ";")
      :SET &I# = 3
      :SET &NUMBERS#[&I# - 1] = 20
      :P &A#[] &A#[&I#] &NUMBERS#[1] &NUMBERS#[2]
      :CLEAR &A#[]
      :SET &A#[2] = "only"
      :P "<&A#[1]> &A#[]"`);
    expect(report).toEqual([`x;y;c;d c ${n(0)} ${n(20)}`, '<> ;only']);
  });

  test('functions of arrays', () =>
    expectValues(
      {
        'LENGTH(&A#[])': n(5),
        'LENGTH(&A#[], SIZE)': n(3),
        'LENGTH(&N#[], SIZE)': n(4),
        'FIND(&A#[], "WIN")': n(1),
        'FIND(&A#[], "WIN", 2)': n(3),
        'FIND(&A#[], "WIN", 4)': n(0),
        'FIND(&A#[], "WIN", 6)': n(0),
        'ARRAY_2_STRING(&A#[])': 'WINUXWIN',
        'ARRAY_2_STRING(&A#[], "-")': 'WIN-UX-WIN--',
        'ARRAY_2_STRING(&A#[], ", ", FILLED)': 'WIN, UX, WIN',
      },
      ':DEFINE &A#, string, 5\n:DEFINE &N#, signed, 4\n:FILL &A#[] = STR_SPLIT("WIN UX WIN", " ")',
    ));

  test('a name may be given by its start, and an ambiguous one sets nothing', async () => {
    const report = await printed(`:SET &START# = "s"
      :SET &STOP# = "t"
      :SET &WHICH# = "sta"
      :SET_SCRIPT_VAR &WHICH# = "changed"
      :SET_SCRIPT_VAR "ST" = "ambiguous"
      :SET &FIRST# = GET_SCRIPT_VAR("ST")
      :SET &OTHER# = GET_SCRIPT_VAR("&&Stop#")
      :P &START# &STOP# &FIRST# &OTHER#`);
    expect(report).toEqual(['changed t changed t']);
  });

  test('an input is a variable however its key is written, wins over the object, and can be given a type', async () => {
    const text = `!packrun variable &A# = own
      !packrun variable &KEPT# = own
      :DEFINE &N#, signed
      :P &A# &B# &C# &N# &LIST#[2] &KEPT#`;
    const input = { a: 'x', '&b#': 'y', 'C#': true, n: -4, list: ['p', 'q'] };
    expect(await printed(text, input)).toEqual([`x y true -${n(4)} q own`]);
  });

  test('what is published is the output', async () => {
    const { output } = await (
      await world()
    ).run(`:DEFINE &A#, string, 5
      :FILL &A#[] = STR_SPLIT("a,b", ",")
      :SET &PRIVATE# = "p"
      :PSET &HOST# = "unix01"
      :PUB &A#[], LIST#[], "TOP"
      :PUBLISH &PRIVATE#, &OPEN#`);
    expect(output).toEqual({ HOST: 'unix01', LIST: ['a', 'b'], OPEN: 'p' });
  });
});

describe('control', () => {
  test.each([
    ['"0" = "000"', true],
    ['"0" = "abc"', false],
    ['"10" > "9"', true],
    ['"-1.5" < 1', true],
    ['"Smith" < "UC4"', true],
    ['"a" GT "B"', true],
    ['"" = " "', true],
    ['"x" EQ "X"', false],
    ['2 LE 2', true],
    ['2 LT 2', false],
    ['2 GE 3', false],
    ['"B" = "A" OR "B"', true],
    ['"B" <> "A" OR "B"', false],
    ['"C" NE "A" OR "B"', true],
    ['1 = 2 OR 3 = 3', true],
    [`13 = ${Array.from({ length: 14 }, (_, index) => index).join(' OR ')}`, true],
    ['ADD(5000, 2000) > MULT(30, 100)', true],
    ['9999999999999999 > 9999999999999998', true],
  ])('%s is %s', async (condition, holds) => {
    expect(await printed(`:IF ${condition}\n:P true\n:ELSE\n:P false\n:ENDIF`)).toEqual([String(holds)]);
  });

  test('loops and branches nest, and only the first case that applies runs', async () => {
    const report = await printed(`:SET &I# = 0
      :WHILE &I# < 5
      :  SET &I# = &I# + 1
      :  SWITCH &I#
      :  CASE1
      :    SWITCH "inner"
      :    CASE "inner"
      :      P one
      :    ENDSWITCH
      :  CASE 2
      :  CASE 3*(5-4)
      :    P two or three
      :  CASE 3
      :    P never
      :  OTHER
      :    SWITCH "Y"
      :    CASE &I# between 4 and 4
      :      P four
      :    CASE &I# >= 4
      :      P more
      :    ENDSWITCH
      :  ENDSWITCH
      :ENDWHILE`);
    expect(report).toEqual(['one', 'two or three', 'two or three', 'four', 'more']);
  });

  test('a wait takes its time, and only the physical clock shows it', async () => {
    const before = ':EXT_REPORT_OFF\n:WAIT 7200\n:WAIT 0\n:EXT_REPORT_ON';
    const table = {
      'SYS_TIME()': '223045',
      'SYS_DATE()': '300315',
      'SYS_TIME_PHYSICAL("HH:MM:SS")': '00:30:45',
      'SYS_DATE_PHYSICAL()': '300316',
      '"&$DATE_YYYYMMDD# &$PHYS_DATE_DD# &$TIME_HH# &$PHYS_TIME_HHMM# &$LDATE_MM#"': '20300315 16 22 0030 03',
    };
    await expectValues(table, before);
  });

  test.each([
    [':EXIT', { status: 'succeeded', returnCode: 0 }],
    [':EXIT 10', { status: 'failed', returnCode: 10, error: { name: 'Script.Exit' } }],
    [':STOP', { status: 'failed', error: { name: 'Script.Stop' } }],
    [':STOP MSG, 50, "no way"', { status: 'failed', returnCode: 4, error: { message: 'no way' } }],
    [':STOP MSG, 59, "no way"', { status: 'failed', returnCode: 8 }],
    [':STOP MSG, 60, "no way"', { error: { message: expect.stringContaining('50 to 59') } }],
    [':STOP NOMSG, 50, "done"', { status: 'succeeded', output: { statusText: 'done' } }],
  ])('%s ends the run', async (statement, run) => {
    expect(await (await world()).run(`:P before\n${statement}\n:P after`)).toMatchObject({
      ...run,
      report: ['before'],
    });
  });

  test('an error that a function reports can be looked at, set, cleared, or made to end the script', async () => {
    const look = `:SET &NR# = SYS_LAST_ERR_NR
      :SET &INS# = SYS_LAST_ERR_INS()
      :SET &TEXT# = GET_MSG_TXT(&NR#, &INS#)
      :SET &TYPE# = GET_MSG_TYPE(&NR#)
      :P &NR# &TYPE# &TEXT#`;
    const { report, error } = await (
      await world()
    ).run(`:SET &R# = ACTIVATE_UC_OBJECT(NOTHING)
      :P &R#
      ${look}
      :SET_LAST_ERR 20657, "NIGHT|20||ARCHIVE"
      ${look}
      :SET_LAST_ERR 0
      ${look}
      :ON_ERROR ABEND
      :SET &R# = ACTIVATE_UC_OBJECT(NOTHING)`);
    expect(report).toEqual([
      n(0),
      `${n(20645)} E U0020645 Runtime error in object 'MAIN', line '0001'. There is no object 'NOTHING'.`,
      `${n(20657)} E U0020657 Runtime error in object 'NIGHT', line '20'. Destination folder 'ARCHIVE' not found.`,
      n(0),
    ]);
    expect(error.message).toBe("In line 21 of MAIN: U0020645 There is no object 'NOTHING'.");
  });

  test('a status has a text', () => expectValues({ 'GET_MSG_TXT(1850)': 'ENDED_CANCEL - manually canceled.' }));

  test('an endless loop stops at the budget, with its line and what it has printed', async () => {
    const { run } = await world({ settings: { transitionBudget: 5000 } });
    const { error, report } = await run(':P begun\n:WHILE 1 = 1\n:ENDWHILE');
    expect(error).toMatchObject({
      name: 'Packrun.BudgetExceeded',
      message: expect.stringMatching(/line [23] of MAIN/),
    });
    expect(report).toEqual(['begun']);
  });

  test('a long computation is committed in parts', async () => {
    const { run, engine } = await world({ settings: { transitionsPerTurn: 100 } });
    const { runId, report } = await run(':SET &I# = 0\n:WHILE &I# < 50000\n:SET &I# = &I# + 1\n:ENDWHILE\n:P &I#');
    expect(report).toEqual([n(50_000)]);
    expect((await engine.driver.read({ namespace: 'default', runId })).seq).toBeGreaterThan(5);
  });

  test('a loop that waits for the clock sees it move, and a flood of lines is committed in parts', async () => {
    const { run, engine } = await world();
    const { runId, report } = await run(':SET &I# = 0\n:WHILE &I# < 12000\n:SET &I# = &I# + 1\n:P &I#\n:ENDWHILE');
    expect(report).toEqual(Array.from({ length: 12_000 }, (_, index) => n(index + 1)));
    expect((await engine.driver.read({ namespace: 'default', runId })).seq).toBeGreaterThan(1);
    const busy = await run(':SET &I# = 0\n:WHILE &I# < 200000\n:SET &I# = &I# + 1\n:ENDWHILE\n:P &$PHYS_TIME_SS#');
    expect(busy.endedAt > busy.startedAt).toBe(true);
  });
});
