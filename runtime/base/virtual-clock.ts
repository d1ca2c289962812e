import type { Clock } from './clock.ts';

interface Alarm {
  at: number;
  callback: () => void;
}

/** A clock that stands still until it is told to jump. */
export class VirtualClock implements Clock {
  /** Latest first. Of alarms for the same time, the one set first rings first. */
  private readonly alarms: Alarm[] = [];

  constructor(private time: number) {}

  now(): number {
    return this.time;
  }

  monotonic(): number {
    return this.time;
  }

  after(ms: number, callback: () => void): () => void {
    const alarm = { at: this.time + Math.max(0, Math.ceil(ms)), callback };
    this.alarms.splice(this.alarms.findLastIndex(({ at }) => at > alarm.at) + 1, 0, alarm);
    return () => {
      const index = this.alarms.lastIndexOf(alarm);
      if (index >= 0) this.alarms.splice(index, 1);
    };
  }

  get nextAlarmAt(): number | undefined {
    return this.alarms.at(-1)?.at;
  }

  /** Jumps to the next alarm and rings it. False if there is none. */
  ringNext(): boolean {
    const alarm = this.alarms.pop();
    if (!alarm) return false;
    this.time = Math.max(this.time, alarm.at);
    alarm.callback();
    return true;
  }
}
