import { LONGEST_SEARCHED_TEXT } from '../../offloading.ts';
import { ScriptError, quoted } from '../errors.ts';
import type { Arguments } from '../run/arguments.ts';
import type { Machine } from '../run/machine.ts';
import { expand } from '../run/templates.ts';
import { checkLength, converted } from '../run/variables.ts';
import { MATCHERS } from '../values/matching.ts';
import { calculate, digitsOf, isNegative, parseNumber, trimBlanksEnd } from '../values/numbers.ts';
import { chapter, yesOrNo, type Declaration, type Several } from './element.ts';

const HALF = { over: 1n, under: 2n };
const RUN_LETTERS = 7;
/** A text's length times a pattern's. */
const MOST_COMPARISONS_HERE = 10_000_000;

const trimBlanksStart = (text: string) => text.replace(/^ +/, '');
/** Lower case of the same length, so that a position in it is one in the text. */
const folded = (text: string) => text.replaceAll('İ', 'i').toLowerCase();

function ofText(does: string, run: (text: string) => string | number, aliases?: string[]): Declaration {
  return { takes: 'text', does, aliases, run: (args) => run(args.text(0)) };
}

function format(args: Arguments): string {
  const mask = args.text(1, '').trim();
  const [, plus, width = '', places = ''] = /^(\+?)(0*)(?:\.(0*))?$/.exec(mask) ?? [];
  if (plus === undefined) throw new ScriptError(`${quoted(mask)} is not a number format. Write it as in +000.00`);
  const { negative, whole, fraction } = digitsOf(args.number(0), Math.min(places.length, 40));
  const sign = negative ? '-' : /[1-9]/.test(whole + fraction) ? plus : '';
  // A minus that the mask has no place for takes that of a digit.
  return sign + whole.padStart(width.length - Number(negative && !plus), '0') + (fraction && `.${fraction}`);
}

function convert(args: Arguments) {
  const type = args.keyword(0, ['STRING', 'UNSIGNED', 'SIGNED', 'FLOAT']);
  const text = args.text(1);
  const number = type === 'STRING' ? parseNumber(text) : args.number(1);
  if (number !== undefined && isNegative(number)) throw new ScriptError('CONVERT takes no negative number.');
  if (type === 'STRING' || number === undefined) return text;
  if (type === 'FLOAT') return converted('float', number, '');
  return converted(type === 'SIGNED' ? 'signed' : 'unsigned', calculate('+', number, HALF), '');
}

function pad(args: Arguments): string {
  const [text, filler, length] = [args.text(0), args.text(1, ' ').charAt(0) || ' ', args.whole(2)];
  checkLength(length);
  const position = args.keyword(3, ['LEFT', 'RIGHT', 'CENTER']);
  const before = position === 'LEFT' ? 0 : position === 'RIGHT' ? length : Math.floor((length + text.length) / 2);
  return text.padStart(before, filler).padEnd(length, filler);
}

function substitute(args: Arguments): string {
  const [text, from, to] = [args.text(0), args.text(1, ' '), args.text(2, ' ')];
  if (from === '') return text;
  const parts = text.split(from);
  checkLength(text.length + (parts.length - 1) * (to.length - from.length));
  return parts.join(to);
}

function matchRegex(args: Arguments, machine: Machine): Several {
  const [text, pattern, flags] = [args.text(0), args.text(1), args.text(2, '').trim().toLowerCase()];
  if (!/^[in]*$/.test(flags)) throw new ScriptError(`${quoted(flags)} are not flags of REGEX_MATCH. Use i and n.`);
  machine.work += 10 + text.length;
  const input = { text, pattern, ignoreCase: flags.includes('i') };
  const all = machine.compute(
    (watchdog) => (watchdog?.checkSize(text.length, LONGEST_SEARCHED_TEXT), MATCHERS.regex(input)),
    () => ({ name: 'regex', input }),
  );
  return !all || (text === '' && flags.includes('n')) ? { one: 0, all: [] } : { one: all.length, all };
}

function matchWildcards(args: Arguments, machine: Machine): string {
  const wildcards = { any: args.text(2, '').charAt(0) || '*', one: args.text(3, '').charAt(0) || '_' };
  const input = { pattern: args.text(1), text: args.text(0), ...wildcards };
  const comparisons = input.text.length * input.pattern.length;
  return yesOrNo(
    machine.compute(
      (watchdog) => (watchdog?.checkSize(comparisons, MOST_COMPARISONS_HERE), MATCHERS.wildcards(input)),
      () => ({ name: 'wildcards', input }),
    ),
  );
}

export const STRINGS = chapter('Strings', {
  STR_CAT: { takes: 'first, second', does: 'Both texts in one.', run: (args) => args.text(0) + args.text(1) },
  'STR_CUT, MID, SUBSTR': {
    takes: 'text, start, length?',
    does: 'A part of a text.',
    run(args) {
      const start = args.whole(1, 1) - 1;
      return args.text(0).slice(start, start + args.whole(2, 0, Infinity));
    },
  },
  'STR_LENGTH, STR_LNG': ofText('The number of characters.', (text) => text.length),
  'STR_LC, CONV_LC': ofText('The text in lower case.', (text) => text.toLowerCase()),
  'STR_UC, CONV_UC': ofText('The text in upper case.', (text) => text.toUpperCase()),
  STR_TRIM: ofText('The text without blanks at its ends.', (text) => trimBlanksStart(trimBlanksEnd(text))),
  STR_LTRIM: ofText('The text without blanks at its start.', trimBlanksStart),
  STR_RTRIM: ofText('The text without blanks at its end.', trimBlanksEnd),
  STR_REVERSE: ofText('The text backwards.', (text) => Array.from(text).reverse().join('')),
  STR_ISLOWER: ofText('`Y` if it has letters, all in lower case.', (it) =>
    yesOrNo(/\p{Ll}/u.test(it) && !/\p{Lu}/u.test(it)),
  ),
  STR_ISUPPER: ofText('`Y` if it has letters, all in upper case.', (it) =>
    yesOrNo(/\p{Lu}/u.test(it) && !/\p{Ll}/u.test(it)),
  ),
  ISNUMERIC: ofText('`Y` if it is digits only.', (text) => yesOrNo(/^\d+$/.test(text))),
  HEX: ofText('The first 126 characters as UTF-8 in hexadecimal.', (text) =>
    Buffer.from(text.slice(0, 126)).toString('hex').toUpperCase(),
  ),
  STR_STARTS_WITH: {
    takes: 'text, start',
    does: '`Y` if a text starts with another. Case matters.',
    run: (args) => yesOrNo(args.text(0).startsWith(args.text(1))),
  },
  STR_ENDS_WITH: {
    takes: 'text, end',
    does: '`Y` if a text ends with another. Case matters.',
    run: (args) => yesOrNo(args.text(0).endsWith(args.text(1))),
  },
  STR_FIND: {
    takes: 'text, sought, start?',
    does: 'Where a text first occurs in another, in any case, or 0.',
    run(args) {
      const sought = folded(args.text(1));
      return sought === '' ? 0 : folded(args.text(0)).indexOf(sought, args.whole(2, 0, 1) - 1) + 1;
    },
  },
  STR_FIND_REVERSE: {
    aliases: ['STR_FIND_REV'],
    takes: 'text, sought',
    does: 'Where it last occurs, in any case, or 0.',
    run(args) {
      const sought = folded(args.text(1));
      return sought === '' ? 0 : folded(args.text(0)).lastIndexOf(sought) + 1;
    },
  },
  STR_MATCH: {
    takes: 'text, pattern, any?, one?',
    does: '`Y` if a text fits a pattern with `*` and `_`, or with other wildcards. Case matters.',
    run: matchWildcards,
  },
  STR_PAD: {
    takes: 'text, filler?, length, position',
    does: 'The text filled up to a length, and placed `LEFT`, `RIGHT` or `CENTER`.',
    run: pad,
  },
  STR_SPLIT: {
    takes: 'text, separator',
    does: "For `:FILL`: the parts between each of the separator's first character.",
    run(args) {
      const [separator] = args.text(1);
      return { all: separator === undefined ? [args.text(0)] : args.text(0).split(separator) };
    },
  },
  STR_SUBSTITUTE: {
    aliases: ['STR_SUB'],
    takes: 'text, old?, new?',
    does: 'The text with one text replaced by another. One that is left out is a blank.',
    run: substitute,
  },
  STR_SUBSTITUTE_VAR: {
    aliases: ['STR_SUB_VAR'],
    takes: 'text',
    does: 'The text with the variables that it names replaced.',
    run: (args, machine) => expand(args.text(0), machine),
  },
  ARRAY_2_STRING: {
    takes: '&array, separator?, extent?',
    does: '`ALL` elements, or those that are `FILLED`, in one text.',
    run(args, machine) {
      const extent = args.keyword(2, ['ALL', 'FILLED']) === 'ALL' ? 'all' : 'filled';
      const [texts, separator] = [machine.variables.texts(args.variable(0).name, extent), args.text(1, '')];
      checkLength(texts.reduce((sum, { length }) => sum + length + separator.length, -separator.length));
      machine.work += texts.length;
      return texts.join(separator);
    },
  },
  CONVERT: { takes: 'type, value', does: 'The value as another type. Decimals are rounded.', run: convert },
  FORMAT: {
    takes: 'number, mask?',
    does: 'A number without leading zeros, or by a mask such as `+00.00`.',
    run: format,
  },
  RUNNR2ALPHA: {
    takes: 'run',
    does: 'A run number as seven letters.',
    run(args) {
      const digits = args.whole(0).toString(26).padStart(RUN_LETTERS, '0');
      if (digits.length > RUN_LETTERS) throw new ScriptError(`${args.text(0)} is too large for a run number.`);
      return digits.replace(/./g, (digit) => String.fromCharCode(65 + parseInt(digit, 26)));
    },
  },
  ALPHA2RUNNR: ofText('The run number that seven letters stand for.', (text) => {
    if (!/^[A-Z]{7}$/i.test(text)) throw new ScriptError(`${quoted(text)} is not seven letters.`);
    return Array.from(text.toUpperCase()).reduce((number, letter) => number * 26 + letter.charCodeAt(0) - 65, 0);
  }),
  UC_CRLF: { does: 'A line break: CR and LF.', run: () => '\r\n' },
  REGEX_MATCH: {
    takes: 'text, pattern, flags?',
    does: 'If the whole text matches, 1 plus the number of groups, or else 0. For `:FILL`, the match and its groups.',
    run: matchRegex,
  },
});
