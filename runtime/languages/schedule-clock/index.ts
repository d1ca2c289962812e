import type { Interpreter } from '../../driver/interpreter.ts';

export const SCHEDULE_TICK = 'schedule.tick';

/** The run that keeps a schedule's time. It lasts as long as its one command. */
export const scheduleClock: Interpreter<null> = {
  language: 'schedule-clock',
  compile: () => ({ program: null, diagnostics: [] }),
  advance(_program, event, turn) {
    if (event.type === 'start') turn.issue({ name: SCHEDULE_TICK, input: event.input });
    else turn.finish({ status: 'succeeded', output: null });
  },
};
