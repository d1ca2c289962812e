import { TIME_OF_DAY } from '../../languages/script/values/zones.ts';
import type { Conversion } from './conversion.ts';
import { addScripts } from './scripts.ts';
import { addExecutable } from './settings.ts';
import type { Element } from './xml.ts';

const UNKNOWN = 'The fields of an event of this kind are not known. Declare it in an .objects.yaml file.';

function addTimer(conversion: Conversion, body: Element): void {
  const isDaily = body.has('EventTypeTS');
  if (isDaily === body.has('EventTypeTT') || body.has('EventTypeAuto')) return conversion.refuse(body, UNKNOWN);
  const [time, minutes] = [body.get('TimePeriodTS').slice(0, 5), body.count('TimePeriodTT')];
  const isRepeated = body.has('RepeatTypeR');
  if (isDaily ? !TIME_OF_DAY.test(time) : minutes < (isRepeated ? 1 : 0))
    return conversion.refuse(body, 'The event has no time or interval that can be read. Give it one.');
  const [atOnce, later] = isDaily ? ['TExecTypeE', 'TExecTypeN'] : ['TExecTypeS', 'TExecTypeT'];
  if (body.has(atOnce) && body.has(later)) {
    const message = `It has both ${atOnce} (at once) and ${later} (later). packrun takes it to be due at once.`;
    conversion.warn(body, 'assumed-form', message);
  }
  conversion.attribute(isDaily ? 'EVENT_AT' : 'EVENT_EVERY', isDaily ? time : String(minutes || 1));
  if (body.has(atOnce) || (!isDaily && minutes === 0)) conversion.attribute('EVENT_AT_ONCE', 'Y');
  if (isRepeated) conversion.attribute('EVENT_REPEATS', 'Y');
}

/** The scripts of an event that cannot be read are kept, for whoever writes it anew. */
export function convertEvent(conversion: Conversion): void {
  const { element } = conversion;
  if (element.name === 'EVNT_TIME') addTimer(conversion, element.at('EVNT'));
  else conversion.refuse(element, UNKNOWN);
  if (element.all('CALEREF/Cond/row').length > 0) {
    const message = 'An event cannot keep to days or hours. Start it from a schedule, and give it a maximum runtime.';
    conversion.refuse(element.at('CALEREF'), message);
  }
  addExecutable(conversion);
  addScripts(conversion);
}
