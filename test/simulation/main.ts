import { Command, Option } from 'commander';
import { SAFEGUARDS, simulate, type Safeguard } from './simulate.ts';

const whole = (text: string) => Number.parseInt(text, 10);
const { seeds, from, seed, without, trace } = new Command('npm run simulate --')
  .description('Runs real drivers on a virtual clock, over ports that misbehave')
  .option('--seeds <count>', 'how many seeds to try', whole, 500)
  .option('--from <seed>', 'the first of them', whole, 1)
  .option('--seed <seed>', 'replay this one alone', whole)
  .option('--trace', 'print each write, fault and start of an action')
  .addOption(new Option('--without <safeguard>', 'disable it, to see violations').choices(SAFEGUARDS))
  .parse()
  .opts<{ seeds: number; from: number; seed?: number; without?: Safeguard; trace?: true }>();

const [first, count] = seed === undefined ? [from, seeds] : [seed, 1];
const totals = new Map<string, number>();
let failed = 0;
for (let current = first; current < first + count; current++) {
  const { violations, counts } = await simulate(current, { without, trace: trace && console.log });
  for (const [what, times] of counts) totals.set(what, (totals.get(what) ?? 0) + times);
  if (violations.length === 0) continue;
  failed++;
  console.log(`Seed ${current}: npm run simulate -- --seed ${current}${without ? ` --without ${without}` : ''}`);
  for (const violation of violations.slice(0, count === 1 ? Infinity : 3)) console.log(`  ${violation}`);
}
console.log([...totals].map(([what, times]) => `${times} ${what}`).join(', '));
console.log(`${count - failed} passed, ${failed} failed`);
process.exitCode = failed === 0 && count > 0 ? 0 : 1;
