import { TIMER_SET } from '../../commands/basic.ts';
import type { Command, CommandId, Outcome, Result, RunEvent, Turn } from '../../driver/interpreter.ts';
import { MARK, tagFor, Watch, type WatchState } from './watch.ts';

export interface StepState extends WatchState {
  /** As the language issued it. Once it is under way, only its tag is kept. */
  command: Command;
  work?: CommandId;
  /** The language has cancelled it, and wants no reply. */
  abandoned?: boolean;
}

/** Stands between a language and one of its commands. The language knows the command by the watch's key. */
export class StepWatch extends Watch<StepState> {
  constructor(
    turn: Turn,
    key: string,
    state: StepState,
    private readonly reply: (event: RunEvent) => void,
  ) {
    super(turn, key, state);
  }

  /** A command that has nothing to wait for is issued at once, and so keeps its id. */
  static begin(turn: Turn, state: StepState, reply: (event: RunEvent) => void): CommandId {
    const waits = state.wanted.length > 0 || state.input !== undefined;
    const id = turn.issue(waits ? { name: TIMER_SET } : { ...state.command, tag: tagFor('', 'work') });
    if (waits) turn.cancel(id);
    new StepWatch(turn, String(id), { ...state, work: waits ? undefined : id }, reply).proceed();
    return id;
  }

  answered(result: Result, returnCode?: number): void {
    this.update({ work: undefined });
    this.end(
      'error' in result ? { status: 'failed', ...result, returnCode } : { status: 'succeeded', ...result, returnCode },
    );
  }

  abandon(): void {
    this.update({ abandoned: true });
    if (!this.state.outcome) this.close({ status: 'cancelled', error: {} });
  }

  protected opened(): void {
    const { command, work = this.issue('work', command) } = this.state;
    this.update({ work, command: { name: command.name, tag: command.tag } });
    this.setDeadline();
  }

  protected stop({ status }: Outcome): void {
    if (this.state.work !== undefined) this.turn.cancel(this.state.work);
    this.release(status === 'succeeded' ? 'end' : 'abort');
  }

  protected closed(outcome: Outcome): void {
    const { held, abandoned, command } = this.state;
    for (const { hold } of held) this.turn.cancel(hold);
    this.turn.cells.delete(MARK + this.key);
    if (abandoned) return;
    const result = 'error' in outcome ? { error: outcome.error } : { output: outcome.output };
    this.reply({
      type: 'reply',
      id: Number(this.key),
      tag: command.tag ?? null,
      result,
      returnCode: outcome.returnCode,
    });
  }
}
