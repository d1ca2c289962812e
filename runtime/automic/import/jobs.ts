import { RESOURCE_FILE, RESOURCE_SUFFIX, checksumOf } from '../../features/definitions/resources.ts';
import { agentIn } from './agents.ts';
import type { Conversion } from './conversion.ts';
import { addScripts } from './scripts.ts';
import { addExecutable, attributesOf } from './settings.ts';
import type { Element } from './xml.ts';

export const MISSING_RESOURCE = 'missing-resource';

/** It is sent to the agent with each job, as text. */
const LARGEST_RESOURCE_MB = 50;
const MATCHES = '&FILTER_MATCHES#';

const OTHER_JOBS: Record<string, string> = {
  CIT: 'A Rapid Automation job, such as a REST call, needs an agent that packrun does not have. Use an action.',
  SQL: 'A database job needs an agent that packrun does not have. Use an action, or call the client in a Unix job.',
};

const quote = (text: string) => `"${text.replace(/\s/g, ' ').replaceAll('"', '""')}"`;

function addShell(conversion: Conversion, platform: string): void {
  const own = conversion.element.at(`ATTR_${platform}`);
  if (own.has(platform === 'UNIX' ? 'Command' : 'COM')) {
    conversion.refuse(own, 'The job runs a command in place of its script. Write that command into the script.');
  }
  if (platform === 'UNIX') {
    const [shell, options] = [own.get('Shell').replace(/^-/, ''), own.get('ShellOptions')];
    conversion.attribute('SHELL', options ? `${shell || 'sh'} ${options}` : shell);
  }
  if (platform === 'WINDOWS') {
    // Which interpreter is meant stands in the agent's own settings. In public packs it is always PowerShell.
    conversion.attribute('SHELL', own.has('WinBatch') ? 'powershell' : 'cmd');
    conversion.attribute('WORKING_DIRECTORY', own.get('WorkingDirectory').replace(/^\.$/, ''));
  }
}

/** An output filter is an include, and the scan a part of the post-process. */
function outputScan(conversion: Conversion, row: Element): string[] {
  const filter = conversion.refer(row.get('filter'), row.line);
  const [text, execute] = [row.get('statustext'), conversion.refer(row.get('execute'), row.line)];
  return [
    `:INCLUDE ${quote(filter ?? '')}`,
    `:IF ${MATCHES} = "${row.get('condition') === 'false' ? 'N' : 'Y'}"`,
    ...(row.get('return') ? [`:MODIFY_STATE RETCODE = ${row.count('return')}`] : []),
    ...(text ? [`:MODIFY_STATE STATUS_TEXT = ${quote(text)}`] : []),
    ...(execute ? [`:SET &FILTER_RUN# = ACTIVATE_UC_OBJECT(${quote(execute)})`] : []),
    ':ENDIF',
  ];
}

export function convertJob(conversion: Conversion): void {
  const { element } = conversion;
  const attributes = attributesOf(conversion);
  const platform = element.name.slice('JOBS_'.length) || attributes.get('HostATTR_Type');
  if (['UNIX', 'WINDOWS', 'GENERIC'].includes(platform)) addShell(conversion, platform);
  else
    conversion.refuse(
      element,
      OTHER_JOBS[platform] ??
        `The settings of a ${platform} job cannot be read. Write it as a .uc4 file with JCL commands.`,
    );

  conversion.attribute('HOST_TYPE', platform);
  conversion.attribute('HOST', agentIn(conversion, attributes, 'HostDst'));
  conversion.referBy('LOGIN', attributes.get('Login'), attributes.line);
  if (attributes.get('CodeName'))
    conversion.warn(attributes, 'ignored-setting', 'Its code table is ignored: jobs are written in UTF-8.');
  for (const row of element.all('OUTPUTREG/FileReg/row')) {
    conversion.warn(row, 'ignored-setting', 'Its output files are not registered. Use :REGISTER_OUTPUTFILE.');
  }
  addExecutable(conversion);
  addScripts(
    conversion,
    element.all('OUTPUTSCAN/filterobjects/row').flatMap((row) => outputScan(conversion, row)),
  );
}

export function convertFilter(conversion: Conversion): void {
  const body = conversion.element.at('FILTER_OUTPUT');
  const needsAll = !body.has('OperatorOR');
  conversion.write(`:SET ${MATCHES} = "${needsAll ? 'Y' : 'N'}"`);
  for (const filter of body.all('Filters/filter')) {
    if (filter.code('SrcType') !== 'R' || filter.code('Condition') !== 'C') {
      conversion.refuse(
        filter,
        'Only a filter for a text that a report contains can be read. Write it as a post-process.',
      );
    }
    const pattern = quote(`*${filter.attributes.FilterText ?? ''}*`);
    const lines = [
      `:SET &FILTER_LINES# = PREP_PROCESS_REPORT(,, ${quote(filter.get('SrcName') || 'REP')}, ${pattern})`,
      ':SET &FILTER_FOUND# = "N"',
      ':PROCESS &FILTER_LINES#\n:SET &FILTER_FOUND# = "Y"\n:TERM_PROCESS\n:ENDPROCESS\n:CLOSE_PROCESS &FILTER_LINES#',
      `:IF &FILTER_FOUND# = "${needsAll ? 'N' : 'Y'}"\n:SET ${MATCHES} = &FILTER_FOUND#\n:ENDIF`,
    ];
    conversion.write(lines.join('\n'), filter);
  }
}

export function convertStore(conversion: Conversion): void {
  for (const row of conversion.element.all('STORE/resourceList/row')) {
    const [name, file, stated] = [row.get('name'), row.get('filename'), row.get('checksum').toLowerCase()];
    const bytes = conversion.findResource(row.get('resname') || `${conversion.name}-${row.get('id')}`);
    const sha256 = bytes ? checksumOf(bytes) : /^[0-9a-f]{64}$/.test(stated) ? stated : '0'.repeat(64);
    if (!RESOURCE_FILE.test(file)) {
      conversion.note(
        row,
        'error',
        'bad-name',
        `The file name ${JSON.stringify(file)} of ${name} is empty or has a folder in it. Correct it.`,
      );
    } else if (!bytes) {
      conversion.warn(
        row,
        MISSING_RESOURCE,
        `The file ${file} of ${conversion.name} is not in the export. Import the pack's zip.`,
      );
    } else if (stated.length === sha256.length && stated !== sha256) {
      conversion.note(row, 'error', 'damaged', `The file ${file} does not match its checksum. Fetch the pack again.`);
    } else if (bytes.length > LARGEST_RESOURCE_MB * 2 ** 20) {
      conversion.refuse(row, `A file of a storage object has at most ${LARGEST_RESOURCE_MB} MB. Put it on the agent.`);
    } else {
      conversion.resources.push({ file: sha256 + RESOURCE_SUFFIX, text: Buffer.from(bytes).toString('base64') });
    }
    const platform = row.get('platform').toUpperCase();
    conversion.attribute(`${name}/${platform.startsWith('WIN') ? 'WINDOWS' : platform || '*'}`, `${sha256} ${file}`);
  }
}
