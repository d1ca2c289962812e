import { ownValue } from '../../../base/json.ts';
import { writeFile } from '../../../commands/agents.ts';
import { ScriptError, quoted } from '../errors.ts';
import { documentationKey } from '../object.ts';
import type { Arguments } from '../run/arguments.ts';
import { findObject } from '../run/calls.ts';
import type { Machine } from '../run/machine.ts';
import { checkLength } from '../run/variables.ts';
import { hostOf } from '../run/work.ts';
import { parseNumber } from '../values/numbers.ts';
import { ownText, parseXml, serialize, type XmlNode } from '../values/xml.ts';
import { BLANK, chapter, type Declaration } from './element.ts';
import { reportReader } from './sources.ts';

interface OpenDocument {
  /** Never changed, so that its tree is parsed once in a process. */
  source?: { text: string };
  indented: number[];
}

const trees = new WeakMap<object, XmlNode[]>();

function documentOf(machine: Machine): OpenDocument {
  return machine.part<OpenDocument>(
    'xml',
    () => ({ indented: [] }),
    (stored) => ({ ...stored }),
  );
}

function nodeIn(args: Arguments, index: number, machine: Machine): XmlNode {
  const { source } = documentOf(machine);
  if (!source) throw new ScriptError('No XML document is open. Use XML_OPEN first.');
  if (!trees.has(source)) trees.set(source, parseXml(source.text));
  const node = trees.get(source)![Number(parseNumber(args.text(index))) - 1];
  if (node) return node;
  throw new ScriptError(`${quoted(args.text(index))} refers to no XML element. Test for " " after looking for one.`);
}

function ofNode(does: string, read: (node: XmlNode) => string | number | undefined): Declaration {
  return { takes: 'element', does, run: (args, machine) => read(nodeIn(args, 0, machine)) ?? BLANK };
}

function textToOpen(args: Arguments, machine: Machine): string {
  // Old versions had documentation only, and did not name the source.
  const isOld = args.operands.length === 2 && args.text(1).startsWith('@') && args.text(0).toUpperCase() !== 'STRING';
  const source = isOld ? 'DOCU' : args.keyword(0, ['STRING', 'DOCU', 'REPORT']);
  if (source === 'STRING') return args.text(1);
  if (source === 'REPORT') {
    const read = reportReader(args, machine);
    let text = '';
    for (let page = read(undefined); ; page = read(page.cursor)) {
      text += page.lines.map((line) => `${line}\n`).join('');
      checkLength(text.length);
      if (page.cursor === undefined) return text;
    }
  }
  const [name, tab] = isOld
    ? [args.name(0), args.name(1)]
    : [args.given(1) ?? machine.program.object.name, args.name(2)];
  const text = ownValue(findObject(machine, name)?.documentation ?? {}, documentationKey(tab));
  if (text === undefined) throw new ScriptError(`There is no object ${name} with the documentation ${tab}.`);
  return text;
}

function select(start: XmlNode, path: string): XmlNode | undefined {
  let found = [start];
  for (const step of path.split('/').filter((part) => part !== '' && part !== '.')) {
    const [, name, place] = /^(.*?)(?:\[(\d+)\])?$/s.exec(step)!;
    found = found.flatMap(({ children }) => {
      const named = children.filter((child) => name === '*' || child.name === name);
      return place === undefined ? named : (named[Number(place) - 1] ?? []);
    });
  }
  return found[0];
}

export const XML = chapter('XML', {
  XML_OPEN: {
    aliases: ['XML_OPEN_DOCU'],
    takes: 'source, text or object or run?, tab or report?',
    does: 'Opens a `STRING`, a `DOCU` or a `REPORT`, and gives its root element.',
    run(args, machine) {
      const document = documentOf(machine);
      if (document.source) throw new ScriptError('An XML document is open already. Close it with :XML_CLOSE.');
      const source = { text: textToOpen(args, machine) };
      machine.work += source.text.length >> 2;
      trees.set(source, parseXml(source.text));
      document.source = source;
      return 1;
    },
  },
  ':XML_CLOSE': {
    aliases: [':XML_CLOSE_DOCU'],
    does: 'Closes the document.',
    run: (_, machine) => machine.dropPart('xml'),
  },
  XML_SELECT_NODE: {
    takes: 'element, path',
    does: 'The first element at a path such as `a/b[2]/c` below another.',
    run: (args, machine) => select(nodeIn(args, 0, machine), args.text(1))?.id ?? BLANK,
  },
  XML_GET_FIRST_CHILD: ofNode('The first element below one.', ({ children }) => children[0]?.id),
  XML_GET_LAST_CHILD: ofNode('The last element below one.', ({ children }) => children.at(-1)?.id),
  XML_GET_NEXTSIBLING: ofNode('The next element on the same level.', ({ next }) => next?.id),
  XML_GET_CHILD_COUNT: ofNode('The number of elements directly below one.', ({ children }) => children.length),
  XML_GET_NODE_NAME: ofNode("An element's name.", ({ name }) => name),
  XML_GET_NODE_TEXT: ofNode("An element's own text.", (node) => (ownText(node).trim() ? ownText(node) : undefined)),
  XML_GET_ATTRIBUTE: {
    takes: 'element, @name',
    does: "An attribute's value.",
    run: (args, machine) => ownValue(nodeIn(args, 0, machine).attributes, args.name(1).replace(/^@/, '')) || BLANK,
  },
  XML_BEAUTIFY: {
    takes: 'element',
    does: 'Has an element written with line breaks and indents.',
    run(args, machine) {
      const document = documentOf(machine);
      document.indented = [...new Set([...document.indented, nodeIn(args, 0, machine).id])];
      return 0;
    },
  },
  XML_PRINTINTOFILE: {
    takes: 'file, element',
    does: "Writes an element to a file on the object's agent.",
    run(args, machine) {
      const text = `${serialize(nodeIn(args, 1, machine), documentOf(machine).indented)}\n`;
      machine.ask(writeFile({ agent: hostOf(machine), path: args.name(0), text }), { step: args.element.name });
      return 0;
    },
  },
});
