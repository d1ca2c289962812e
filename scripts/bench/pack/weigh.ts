import { setTimeout as delay } from 'node:timers/promises';
import { Action, ActionInputParam, ActionOutputParam, BaseAction } from 'packrun';

/** Takes a large value, and perhaps its time. */
@Action()
export class Weigh extends BaseAction {
  @ActionInputParam({ required: true }) large!: unknown;
  @ActionInputParam() ms = 0;
  @ActionOutputParam() length?: number;

  async run() {
    if (this.ms > 0) await delay(this.ms);
    this.length = (this.large as { length: number }).length;
  }
}
