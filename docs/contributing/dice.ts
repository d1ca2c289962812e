import { createHash } from 'node:crypto';
import type { Handler } from '../../runtime/driver/handler.ts';

/** `dice.roll`. A command may be dispatched twice, so the result depends on nothing but its address. */
export const diceHandler: Handler = {
  name: 'dice.roll',
  async handle({ runId, id, command }) {
    const sides = Number(command.input);
    if (!(sides >= 1)) return { result: { error: { name: 'Dice.Invalid', message: 'A die has at least one side.' } } };
    return { result: { output: 1 + (createHash('sha256').update(`${runId} ${id}`).digest().readUInt32BE() % sides) } };
  },
};
