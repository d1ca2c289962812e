import { PackrunError, messageOf } from '../../base/errors.ts';
import { ownText, parseXml, type XmlNode } from '../../languages/script/values/xml.ts';
import { parseClient } from '../clients.ts';

/** SQS carries no more. */
export const LARGEST_REQUEST = 2 ** 20;
const LONGEST_ID = 200;
const LONGEST_TIMEOUT_SECONDS = 31_999;
const LONGEST_TEXT = 32_000;

export interface ScriptRequest {
  id: string;
  /** For packrun to accept the script. It does not limit the run. */
  timeoutMs?: number;
  system: string;
  client: number;
  token: string;
  script: string;
}

/** Automic's own codes are not published, so these are packrun's. */
export const COMPLETIONS = {
  succeeded: [0, 'The script has ended normally.'],
  failed: [1, 'The script has not ended normally.'],
  invalid: [2, 'The request is not valid, and nothing ran.'],
  refused: [3, 'The login was refused.'],
  late: [4, 'The request was not accepted in time.'],
} as const;

export interface Completion {
  kind: keyof typeof COMPLETIONS;
  /** Default: the completion's code. */
  value?: number;
  text: string;
}

const invalid = (message: string) => new PackrunError('invalid', message);
const childOf = (node: XmlNode | undefined, name: string) =>
  node?.children.find((it) => it.name.toLowerCase() === name);

function required(node: XmlNode, name: string): XmlNode {
  const child = childOf(node, name);
  if (child) return child;
  throw invalid(`<${node.name}> has no <${name}>. Add it.`);
}

export function readRequest(xml: string): ScriptRequest {
  if (xml.length > LARGEST_REQUEST) throw invalid('A request has at most 1 MB. Install the script, and activate it.');
  let root: XmlNode | undefined;
  try {
    [root] = parseXml(xml);
  } catch (error) {
    throw invalid(messageOf(error));
  }
  if (root?.name.toLowerCase() !== 'apiscriptexec') throw invalid('A request is one element <apiscriptexec>.');
  const envelope = required(root, 'uc-env');
  const { request: id = '', release = '1' } = envelope.attributes;
  if (id === '' || id.length > LONGEST_ID) throw invalid(`Give <uc-env> a "request" of 1 to ${LONGEST_ID} characters.`);
  if (release.trim() !== '1') throw invalid('The "release" of <uc-env> can only be 1.');

  const request = required(envelope, 'request');
  const login = required(request, 'login');
  const client = parseClient(ownText(required(login, 'client')).trim());
  if (client === undefined) throw invalid('<client> is a number from 0 to 9999.');
  const [system, password] = [childOf(login, 'system'), childOf(login, 'passw')];
  return {
    id,
    timeoutMs: timeoutOf(childOf(childOf(request, 'control'), 'timeout')),
    system: system ? ownText(system).trim() : '',
    client,
    token: password ? ownText(password).trim() : '',
    // The indentation around a CDATA section is not part of the script.
    script: required(request, 'script')
      .content.flatMap((part) => (typeof part === 'string' && part.trim() ? part : []))
      .join(''),
  };
}

function timeoutOf(node: XmlNode | undefined): number | undefined {
  if (!node) return undefined;
  const seconds = /^\d+$/.test(ownText(node).trim()) ? Number(ownText(node)) : 0;
  const isInSeconds = (node.attributes.unit ?? 'sec').trim().toLowerCase() === 'sec';
  if (isInSeconds && seconds >= 1 && seconds <= LONGEST_TIMEOUT_SECONDS) return 1000 * seconds;
  throw invalid(`<timeout> is a number from 1 to ${LONGEST_TIMEOUT_SECONDS}, with unit="sec".`);
}

/** The sender of a request that cannot be read should still find its reply. */
export function idIn(xml: string): string {
  return /<uc-env\s[^<>]{0,500}?request\s*=\s*["']([^"'<>&]{1,200})["']/i.exec(xml.slice(0, 4000))?.[1] ?? '';
}

/** Neither XML nor SQS can carry the other control characters. */
const carried = (text: string) => text.replace(/[^\t\n\r\x20-\uD7FF\uE000-\uFFFD\u{10000}-\u{10FFFF}]/gu, '\uFFFD');
const cdata = (text: string) =>
  `<![CDATA[${carried(text.slice(-LONGEST_TEXT)).replaceAll(']]>', ']]]]><![CDATA[>')}]]>`;

export function writeReply(id: string, { kind, value, text }: Completion): string {
  const [code, meaning] = COMPLETIONS[kind];
  return [
    '<apiscriptexec>',
    `<uc-env request="${carried(id).replace(/[&<>"\t\n\r]/g, (it) => `&#${it.charCodeAt(0)};`)}" release="1">`,
    '<result name="Reply">',
    '<status>completed</status>',
    `<complcode>${code}</complcode>`,
    `<compltext>${cdata(meaning)}</compltext>`,
    `<returnvalue>${value ?? code}</returnvalue>`,
    `<returntext>${cdata(text)}</returntext>`,
    '</result>',
    '</uc-env>',
    '</apiscriptexec>',
  ].join('\n');
}
