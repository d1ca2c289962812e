import type { EstimateSettings, RunSettings, RuntimeLimit } from '../../commands/settings.ts';
import type { SyncUse } from '../../commands/sync.ts';
import { isZone } from '../../languages/script/values/zones.ts';
import type { Conversion } from './conversion.ts';
import { addVariables } from './prompts.ts';
import type { Element } from './xml.ts';

const METHODS: Record<number, EstimateSettings['method']> = {
  2: 'average',
  4: 'maximum',
  8: 'regression',
  16: 'adaptive',
};
const SYNC_ELSE: Record<string, SyncUse['else']> = { A: 'abort', S: 'skip', W: 'wait' };

/** The block `ATTR_<type>`. */
export const attributesOf = ({ element }: Conversion) => element.at(`ATTR_${element.name.split('_', 1)[0]}`);

/** Automic names an object here, and often one that has the name of its zone. */
export function zoneIn(conversion: Conversion, source: Element, field: string): string | undefined {
  const zone = source.get(field);
  if (zone === '' || isZone(zone)) return zone || undefined;
  return conversion.refuse(
    source,
    `The time zone object ${zone} cannot be imported. Write an IANA name, such as Europe/Vienna.`,
  );
}

/** An object has these as elements, and a task as attributes. */
export function limitsIn(conversion: Conversion, source: Element): RunSettings {
  const run = source.has('MrtExecute') ? conversion.refer(source.get('MrtExecuteObj'), source.line) : undefined;
  const reaction = { cancel: source.has('MrtCancel') || undefined, run };
  const limit = (prefix: 'Mrt' | 'Srt'): RuntimeLimit | undefined => {
    if (source.has(`${prefix}MethodFix`)) return { ...reaction, fixed: source.count(`${prefix}Fix`) };
    if (source.has(`${prefix}MethodErt`)) return { ...reaction, percent: source.count(`${prefix}Ert`) };
    if (!source.has(`${prefix}MethodDate`)) return undefined;
    const timeZone = zoneIn(conversion, source, 'MrtTZ');
    return { ...reaction, finishBy: source.get('MrtTime'), days: source.count('MrtDays'), timeZone };
  };
  return { maxRuntime: limit('Mrt'), minRuntime: limit('Srt') };
}

function estimateIn(runtime: Element): EstimateSettings | undefined {
  if (runtime.has('ErtMethodFix')) return { method: 'fixed', value: runtime.count('ErtFix') };
  if (!runtime.has('ErtMethodDyn')) return undefined;
  return {
    method: METHODS[runtime.count('ErtDynMethod')],
    value: runtime.count('Ert') || undefined,
    runs: Math.min(25, runtime.count('ErtCnt')) || undefined,
    correction: runtime.count('ErtCorr') || undefined,
    ignoreDeviation: (runtime.has('ErtIgnFlg') && runtime.count('ErtIgn')) || undefined,
    minRuns: Math.min(25, runtime.count('ErtMinCnt')) || undefined,
  };
}

function syncUses(conversion: Conversion): SyncUse[] {
  const uses = conversion.element.all('SYNCREF/Syncs/row').flatMap((row): SyncUse[] => {
    const name = conversion.refer(row.get('Name'), row.line);
    const [start, end, abort] = ['Start', 'End', 'Abend'].map((field) => row.get(field) || undefined);
    return name && (start ?? end ?? abort) ? [{ name, start, end, abort, else: SYNC_ELSE[row.code('Else')] }] : [];
  });
  const attributes = attributesOf(conversion);
  const most = attributes.count('MaxParallel2');
  if (most <= 0) return uses;
  const name = `${conversion.name} (parallel runs)`;
  conversion.declare('sync', { semaphore: Math.min(most, 1000) }, name);
  return [...uses, { name, else: attributes.has('MpElse2') ? 'abort' : 'wait' }];
}

function addRollback(conversion: Conversion): void {
  const rollback = conversion.element.at('ROLLBACK');
  if (!rollback.has('RollbackFlag')) return;
  conversion.attribute('BACKUP_OBJECT', conversion.refer(rollback.get('CBackupObj'), rollback.line) ?? '');
  conversion.attribute('ROLLBACK_OBJECT', conversion.refer(rollback.get('CRollbackObj'), rollback.line) ?? '');
  conversion.attribute('BACKUP_PATH', rollback.get('FBackupPath'));
  if (rollback.has('FInclSubDirs')) conversion.attribute('BACKUP_SUBFOLDERS', 'Y');
  if (rollback.has('FDeleteBefore') && rollback.get('FBackupPath')) {
    conversion.refuse(
      rollback,
      'A rollback cannot empty a folder before it puts the files back. Use a rollback object.',
    );
  }
}

/** What every executable object has. `steps` are the settings of a workflow's tasks. */
export function addExecutable(conversion: Conversion, steps: Record<string, RunSettings> = {}): void {
  const { element } = conversion;
  const [attributes, runtime] = [attributesOf(conversion), element.at('RUNTIME')];
  if (element.at('XHEADER').get('Active') === '0') conversion.attribute('ACTIVE', 'N');
  conversion.attribute('TIMEZONE', zoneIn(conversion, attributes, 'TZ') ?? '');
  if (attributes.get('StartType'))
    conversion.refuse(attributes, 'It starts through a group, and packrun has no groups. Use a sync object.');
  for (const key of [1, 2]) conversion.attribute(`ARCHIVE_KEY${key}`, element.at('XHEADER').get(`ArchiveKey${key}`));
  if (!['', 'CLIENT_QUEUE'].includes(attributes.get('Queue'))) {
    conversion.attribute('QUEUE', attributes.get('Queue'));
    conversion.warn(
      attributes,
      'ignored-setting',
      `The queue ${attributes.get('Queue')} is ignored. Limit parallel runs with a sync object.`,
    );
  }
  const max = runtime.count('MaxRetCode');
  if (max > 0) conversion.attribute('MAX_RETCODE', String(max));
  addRollback(conversion);
  addVariables(conversion);

  const sync = syncUses(conversion);
  const run = runtime.has('MrcElseE') ? conversion.refer(runtime.get('MrcExecute'), runtime.line) : undefined;
  const settings = {
    sync: sync.length > 0 ? sync : undefined,
    returnCode: run === undefined ? undefined : { max, run },
    estimate: estimateIn(runtime),
    ...limitsIn(conversion, runtime),
    steps: Object.keys(steps).length > 0 ? steps : undefined,
  };
  if (Object.values(settings).some(Boolean)) conversion.declare('settings', settings);
}
