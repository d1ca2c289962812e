import { TABS, documentationKey } from '../../languages/script/object.ts';
import { isPredefined } from '../../languages/script/predefined.ts';
import { SHARED_PACK } from '../../languages/script/shared-pack.ts';
import type { Conversion } from './conversion.ts';
import type { Element } from './xml.ts';

const PLACES = { 'pre-process': 'PRE_SCRIPT/PSCRI', process: 'SCRIPT/MSCRI', 'post-process': 'POST_SCRIPT/OSCRI' };

const NAME = `["']?([\\w.@$#&-]+)`;
const STATEMENTS = 'INC|INCLUDE|ATTACH_RES|PUT|PUT_VAR|PUT_VAR_COL|DELETE_VAR|SET_CALE';
const FUNCTIONS =
  'GET_VAR|PREP_PROCESS_VAR|PREP_PROCESS_DOCU|GET_LOGIN|GET_CONNECTION|GET_SYNC|SET_SYNC|ACTIVATE_UC_OBJECT';
const TYPE_FIRST = `(?:["']?(?:JOBS|JOBP|JOBF|JSCH|SCRI|CALL|EVNT)["']?\\s*,\\s*)?`;
const BY_STATEMENT = new RegExp(`^:\\s*(?:${STATEMENTS})\\s+${NAME}`, 'i');
const BY_FUNCTION = new RegExp(`\\b(?:${FUNCTIONS})\\s*\\(\\s*${TYPE_FIRST}${NAME}`, 'gi');
/** The event jobs that need not be installed. */
const COMMANDS = /^(UNIX|WIN)CMD$/i;
const BY_EVENT_JOB = new RegExp(`\\bPREP_PROCESS\\s*\\([^,]*,\\s*${NAME}`, 'i');
const WITH_PLACEHOLDERS = /^:\s*(PUT_ATT|RESOLVE)\b|\bRESOLVE_VAR\b/i;
const PREDEFINED = /&&|&(\$\w+#)/g;

function refuseUnknownVariables(conversion: Conversion, text: string, line: number): void {
  for (const [, name] of text.matchAll(PREDEFINED)) {
    if (name && !isPredefined(name.toUpperCase()))
      conversion.refuse({ line }, `The predefined variable &${name.toUpperCase()} is not known. Use one of your own.`);
  }
}

/** Read from the text, since an include need not compile by itself. */
function noteReferences(conversion: Conversion, script: Element): void {
  for (const [index, text] of script.text.split('\n').entries()) {
    const line = script.line + index;
    if (text.startsWith('!')) continue;
    if (text.includes('itpa-tool.jar')) conversion.refer(`${SHARED_PACK}.PRV.STORE`, line, 'original');
    refuseUnknownVariables(conversion, text, line);
    if (!text.startsWith(':') || /NOFOUND\s*=\s*IGNORE/i.test(text)) continue;
    if (WITH_PLACEHOLDERS.test(text)) conversion.withPlaceholders(text, line);
    const event = BY_EVENT_JOB.exec(text)?.[1];
    if (event && !COMMANDS.test(event)) conversion.refer(`EVENT.${event}`, line);
    for (const match of [BY_STATEMENT.exec(text), ...text.matchAll(BY_FUNCTION)])
      conversion.refer(match?.[1] ?? '', line);
  }
}

/** `afterJob` comes first in the post-process. */
export function addScripts(conversion: Conversion, afterJob: string[] = []): void {
  for (const tab of TABS) {
    const script = conversion.element.at(PLACES[tab]);
    const added = tab === 'post-process' ? afterJob : [];
    if (script.text.trim() === '' && added.length === 0) continue;
    conversion.write([`!packrun ${tab}`, ...added].join('\n'));
    conversion.copy(script);
    noteReferences(conversion, script);
  }
}

export function addDocumentation(conversion: Conversion): void {
  for (const tab of conversion.element.children) {
    const text = tab.at('DOC');
    if (!tab.name.startsWith('DOCU_') || text.text.trim() === '') continue;
    conversion.write(`!packrun documentation ${documentationKey(tab.name.slice('DOCU_'.length)) || 'DOCU'}`);
    conversion.copy(text);
  }
}
