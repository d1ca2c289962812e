import type { ForecastRange, ForecastStart, SchedulesForecast } from '../../../features/schedules/client.ts';
import { printable } from '../printing.ts';
import { answer, listing, type Options } from './group.ts';

function notesOn({ paused, overlap, expectedEndAt, unknown }: ForecastStart): string {
  const lacking = expectedEndAt === undefined ? 'runtime unknown' : `without ${unknown.join(', ')}`;
  return [paused && 'paused', overlap, unknown.length > 0 && lacking].filter(Boolean).join('; ');
}

function show({ from, until, starts, expectedEndAt, problems }: SchedulesForecast): string {
  const rows = starts.map((it) => [it.dueAt, it.schedule, it.target, it.expectedEndAt ?? '', notesOn(it)]);
  const lines = [
    listing(['DUE', 'SCHEDULE', 'TARGET', 'EXPECTED END', 'NOTES'], rows, `Nothing starts from ${from} to ${until}.`),
  ];
  if (expectedEndAt) {
    const caveat = starts.some(({ unknown }) => unknown.length > 0) ? ', or later: not every runtime is known' : '';
    lines.push('', `The last run is expected to end at ${expectedEndAt}${caveat}.`);
  }
  if (problems.length > 0)
    lines.push('', ...problems.map((it) => printable(`${it.schedule} cannot start: ${it.message}`)));
  return lines.join('\n');
}

export function forecastRange({ json, from, until, timeZone, schedule }: Options & ForecastRange): Promise<void> {
  return answer({ json }, (client) => client.schedules.forecast({ from, until, timeZone, schedule }), show);
}
