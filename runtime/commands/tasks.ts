import type { Json } from '../base/json.ts';
import type { Command, CommandId } from '../driver/interpreter.ts';
import type { ParametersSchema } from '../packs/manifest.ts';

/** A call of an action that is a human task becomes this command too. */
export const TASK_OPEN = 'task.open';

/** A form that no pack declares, such as a script's dialog. */
export type OwnForm = { title: string; description?: string; output: ParametersSchema };

/** Replies with the answer's fields, and `answeredBy` and `answeredAt`. */
export function openTask(form: OwnForm): Command {
  return { name: TASK_OPEN, input: JSON.parse(JSON.stringify({ form })) as Json };
}

export const taskIdOf = ({ runId, id }: { runId: string; id: CommandId }) => `${runId}-${id}`;
