import { setTimeout as delay } from 'node:timers/promises';
import { Action, ActionInputParam, BaseAction } from 'packrun';

/** Keeps a worker thread to itself for this long. */
@Action()
export class Pause extends BaseAction {
  @ActionInputParam({ required: true }) ms!: number;

  run() {
    return delay(this.ms);
  }
}
