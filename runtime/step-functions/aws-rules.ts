import { isName } from '../features/state-machines/errors.ts';
import type { Program } from '../languages/states/program.ts';

// What Step Functions refuses in a definition, and packrun can run.

export interface Breach {
  /** Without it, the schema's. */
  code?: string;
  message: string;
  offset: number;
}

const LONGEST_LABEL = 40;

/** A label becomes part of ARNs. */
export function labelBreaches({ states }: Program): Breach[] {
  const labels = new Set<string>();
  return [...states.values()].flatMap((state) => {
    if (state.type !== 'Map' || state.label === undefined) return [];
    const { label, at } = state;
    const { offset } = at.fields!.get('Label')!;
    if (!isName(label) || label.length > LONGEST_LABEL) {
      const message = `A Label has 1 to ${LONGEST_LABEL} characters, and no blanks or special characters.`;
      return { code: 'INVALID_LABEL_NAME', message, offset };
    }
    if (labels.has(label))
      return { code: 'DUPLICATE_LABEL_NAME', message: `Two Maps have the Label "${label}".`, offset };
    labels.add(label);
    return [];
  });
}

export function expressBreaches({ states }: Program): Breach[] {
  return [...states.values()].flatMap((state) => {
    if (state.type !== 'Task' || typeof state.resource.at.value !== 'string') return [];
    const { value, offset } = state.resource.at;
    const pattern = /\.(sync|waitForTaskToken)(?=(:2)?$)/.exec(value)?.[0];
    const lacked = pattern ? `'${pattern}' service integration` : state.resource.kind === 'activity' && 'Activity ARN';
    return lacked ? { message: `Express state machine does not support ${lacked}`, offset } : [];
  });
}
