import { ownValue } from '../../base/json.ts';
import { convertAgentGroup } from './agents.ts';
import { convertCalendar } from './calendars.ts';
import { Conversion, type FindResource, type ImportedObject } from './conversion.ts';
import { convertEvent } from './events.ts';
import { convertFilter, convertJob, convertStore } from './jobs.ts';
import { convertPromptSet } from './prompts.ts';
import { convertSchedule } from './schedules.ts';
import { addDocumentation, addScripts } from './scripts.ts';
import { addExecutable } from './settings.ts';
import {
  convertConnection,
  convertLogin,
  convertNotification,
  convertSync,
  convertVariable,
} from './shared-objects.ts';
import { convertTransfer } from './transfers.ts';
import { convertWorkflow } from './workflows.ts';
import type { Element } from './xml.ts';

type Converter = (conversion: Conversion) => void;

/** Its scripts are kept, for whoever writes it anew. */
function convertUnknown(conversion: Conversion): void {
  const { element } = conversion;
  conversion.refuse(
    element,
    `The fields of an object of the type ${element.name} are not known. packrun has nothing like it.`,
  );
  addScripts(conversion);
}

function convertScript(conversion: Conversion): void {
  addExecutable(conversion);
  addScripts(conversion);
}

/** By the element's name, up to its first `_`. */
const TYPES: Record<string, [kind: string, convert: Converter]> = {
  SCRI: ['script', convertScript],
  JOBI: ['include', (conversion) => addScripts(conversion)],
  JOBS: ['job', convertJob],
  JOBP: ['workflow', convertWorkflow],
  PRPT: ['prompt-set', convertPromptSet],
  VARA: ['variable', convertVariable],
  SYNC: ['sync', convertSync],
  CALE: ['calendar', convertCalendar],
  JSCH: ['schedule', convertSchedule],
  CALL: ['notification', convertNotification],
  LOGIN: ['login', convertLogin],
  CONN: ['connection', convertConnection],
  STORE: ['storage', convertStore],
  FILTER: ['filter', convertFilter],
  DOCU: ['documentation', () => undefined],
  JOBF: ['file-transfer', convertTransfer],
  HOSTG: ['agent-group', convertAgentGroup],
  EVNT: ['event', convertEvent],
};

/** `prepare` adds what is known of an object that was not read from XML. */
export function convert(
  element: Element,
  file: string,
  findResource: FindResource,
  prepare?: Converter,
): ImportedObject {
  const conversion = new Conversion(element, file, findResource);
  const [kind, converter] = ownValue(TYPES, element.name.split('_', 1)[0]!) ?? ['other', convertUnknown];
  if (!/^[^\s/\\:\p{Cc}]{1,200}$/u.test(conversion.name) || /^\.+$/.test(conversion.name)) {
    conversion.suffix = undefined;
    conversion.note(
      element,
      'error',
      'bad-name',
      `This ${element.name} has no name that Automic allows. Correct its "name".`,
    );
    return conversion.finish(kind);
  }
  prepare?.(conversion);
  converter(conversion);
  if (conversion.suffix === '.uc4') addDocumentation(conversion);
  return conversion.finish(kind);
}
