import { RENAMES, attributeProblem, targetOf } from '../../languages/script/stages/transfer.ts';
import { agentIn } from './agents.ts';
import type { Conversion } from './conversion.ts';
import { addScripts } from './scripts.ts';
import { addExecutable } from './settings.ts';
import type { Element } from './xml.ts';

export interface Side {
  agent: string;
  path: string;
  login: string;
}

/** A file transfer, whatever form it was read from. */
export interface Transfer {
  from: Side;
  to: Side;
  overwrites: boolean;
  isText: boolean;
  hasSubfolders: boolean;
  erasesSource: boolean;
}

const SIDES = ['HostSrc', 'HostDst', 'FileNameSrc', 'FileNameDst', 'LoginSrc', 'LoginDst'];
const FLAGS = ['OvOverwrite', 'TextTypeText', 'UseSubdirs', 'EraseSrcFileFlag'];
/** These say what holds anyway, or change nothing in the files that arrive. */
const WITHOUT_EFFECT = /^(Host\w*Type\w*|OvCancel|TextTypeBin|WildCard|Compress\w*|MaxParallel\w*|AbortOnFirstError)$/i;
const SETS_ATTRIBUTE = /^:\s*PUT_ATT\s+(FT_\w+)/gim;

export function addTransfer(conversion: Conversion, source: Element, { from, to, ...transfer }: Transfer): void {
  for (const [side, { agent, path, login }] of Object.entries({ SRC: from, DST: to })) {
    conversion.attribute(`FT_${side}_HOST`, agent);
    conversion.attribute(`FT_${side}_FILE`, path);
    conversion.attribute(`FT_${side}_LOGIN`, login);
    if (login)
      conversion.warn(source, 'ignored-setting', "Its logins are ignored: each agent's own user has the files.");
  }
  const { overwrites: OVERWRITE, isText: TEXT, hasSubfolders: SUBFOLDERS, erasesSource: ERASE_SRC_FILE } = transfer;
  for (const [name, isOn] of Object.entries({ OVERWRITE, TEXT, SUBFOLDERS, ERASE_SRC_FILE }))
    if (isOn) conversion.attribute(`FT_${name}`, 'Y');
  if (!/[&{]/.test(from.path + to.path) && targetOf(from.path, to.path) === undefined)
    conversion.refuse(source, RENAMES);
}

export function convertTransfer(conversion: Conversion): void {
  const { element } = conversion;
  const body = element.at('JOBF');
  const names = body.children.map(({ name }) => name);
  if (['HostSrc', 'HostDst', 'FileNameSrc', 'FileNameDst'].every((name) => names.includes(name)))
    readTransfer(conversion, body);
  else conversion.refuse(body, 'The fields of this file transfer are not known. Write it as a .uc4 file.');
  for (const script of element.all('*/*')) {
    for (const [, name] of script.name.endsWith('SCRI') ? script.text.matchAll(SETS_ATTRIBUTE) : []) {
      const problem = attributeProblem(name!.toUpperCase());
      if (problem) conversion.refuse(script, problem);
    }
  }
  if (element.all('OUTPUTSCAN/filterobjects/row').length > 0)
    conversion.refuse(element.at('OUTPUTSCAN'), 'A file transfer cannot have output filters. Use its post-process.');
  addExecutable(conversion);
  addScripts(conversion);
}

function readTransfer(conversion: Conversion, body: Element): void {
  conversion.assume(body, 'a file transfer', `${[...SIDES, ...FLAGS].join(', ')} to mean what they say`);
  for (const field of body.children) {
    const isKnown = [...SIDES, ...FLAGS].includes(field.name) || WITHOUT_EFFECT.test(field.name);
    if (!isKnown && !/^0?$/.test(field.text.trim()))
      conversion.refuse(field, `The setting ${field.name} of a file transfer is not known. Clear it, or use a job.`);
  }
  const side = (end: string): Side => ({
    agent: agentIn(conversion, body, `Host${end}`),
    path: body.get(`FileName${end}`),
    login: body.get(`Login${end}`),
  });
  addTransfer(conversion, body, {
    from: side('Src'),
    to: side('Dst'),
    overwrites: body.has('OvOverwrite'),
    isText: body.has('TextTypeText'),
    hasSubfolders: body.has('UseSubdirs'),
    erasesSource: body.has('EraseSrcFileFlag'),
  });
}
