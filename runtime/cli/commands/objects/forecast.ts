import type { Command } from 'commander';
import { PackrunError } from '../../../base/errors.ts';
import { isObject } from '../../../base/json.ts';
import type { Forecast } from '../../../commands/statistics.ts';
import type { ForecastRange } from '../../../features/schedules/client.ts';
import { convertInput, parseAssignments } from '../../../packs/inputs.ts';
import { projectPacks } from '../../../packs/load.ts';
import { jsonOption, packOption, readJson } from '../arguments.ts';
import { sendingOwnPack } from '../own-pack.ts';
import { duration, printable, table } from '../printing.ts';
import { readTarget, signatureOfTarget } from '../targets.ts';
import { forecastRange } from './forecast-range.ts';
import { answer, type Options } from './group.ts';

const TWO_FORMS =
  'Give either a target, with --at, --input and --pack, or a range, with --from, --until, --time-zone and --schedule.';
const BASES = { history: 'by its own runs', steps: 'by its steps' };

function show({ name, basis, ms, lowMs, highMs, expectedEndAt, criticalPath, unknown }: Forecast): string {
  if (basis === 'none')
    return `Nothing is known yet of how long ${printable(name)} takes. Run it, or give it an estimate.`;
  const interval = lowMs === undefined || highMs === undefined ? '' : ` (${duration(lowMs)} to ${duration(highMs)})`;
  const lines = [
    `${printable(name)} is expected to take ${duration(ms)}${interval}, ${BASES[basis]}, and to end at ${expectedEndAt}.`,
  ];
  const rows = criticalPath.map((it) => [
    it.step,
    it.target ?? '',
    duration(it.startMs),
    duration(it.ms) + (it.times ? ` in ${it.times} rounds` : ''),
  ]);
  if (rows.length > 1 || (rows[0] && rows[0][0] !== name))
    lines.push('', table([['CRITICAL PATH', 'CALLS', 'AFTER', 'TAKES'], ...rows]));
  if (unknown.length > 0)
    lines.push('', `Nothing is known of these steps, which count as 0: ${printable(unknown.join(', '))}.`);
  return lines.join('\n');
}

export function addForecast(program: Command): void {
  program
    .command('forecast')
    .description(
      'Tell when a run would end, and its critical path. Without a target, list what the schedules would start',
    )
    .argument('[target]', "a definition's file, an action, or an installed definition")
    .argument('[key=value...]', 'inputs, as for "run"')
    .option('--input <json>', 'the input as JSON, @FILE or @-')
    .option('--at <time>', 'when it would start; default: now')
    .option('--from <time>', 'without a target: the start of the range; default: now')
    .option('--until <time>', 'its end; default: 24 hours later')
    .option('--time-zone <zone>', 'of those times, and of the list; default: UTC')
    .option('--schedule <name>', 'only the schedules that fit, with * and ?')
    .addOption(packOption())
    .addOption(jsonOption())
    .action(
      async (
        name: string | undefined,
        assignments: string[],
        options: Options & ForecastRange & { input?: string; at?: string; pack?: string[] },
      ) => {
        const { from, until, timeZone, schedule, at, pack = [] } = options;
        const misplaced =
          name === undefined ? (at ?? options.input ?? pack[0]) : (from ?? until ?? timeZone ?? schedule);
        if (misplaced !== undefined) throw new PackrunError('invalid', TWO_FORMS);
        if (name === undefined) return forecastRange(options);
        const [texts, given = {}, target] = [
          parseAssignments(assignments),
          readJson('--input', options.input),
          readTarget(name),
        ];
        const packs = await projectPacks({ extra: options.pack ?? [], cwd: process.cwd(), takesDraft: true });
        await answer(
          options,
          async (client) => {
            const describe = () => signatureOfTarget(client, target, packs);
            const { input } = await sendingOwnPack(client, packs, [options.pack], describe);
            const inputs = input ? convertInput({ input }, texts) : texts;
            return client.estimates.forecast({
              target,
              packs,
              input: isObject(given) ? { ...given, ...inputs } : given,
              startAt: options.at,
            });
          },
          show,
        );
      },
    );
}
