import { messageOf } from '../../base/errors.ts';
import { setOwn } from '../../base/json.ts';
import type { SyncRule } from '../../commands/sync.ts';
import type { VariableSpec, VariableType } from '../../commands/variables.ts';
import { checkKey, toColumns } from '../../features/variables/values.ts';
import { EMPTY_PASSWORD } from '../../languages/script/run/secrets.ts';
import type { Conversion } from './conversion.ts';
import { addScripts } from './scripts.ts';
import { addExecutable, attributesOf } from './settings.ts';
import type { Element } from './xml.ts';

const TYPES: Record<string, VariableType> = { F: 'number', T: 'timestamp', TI: 'time', D: 'date' };
const COLUMNS = ['Value', 'Value1', 'Value2', 'Value3', 'Value4'];
const CHECKS: Record<string, 'below' | 'above' | 'equals'> = { '<': 'below', '>': 'above', '=': 'equals' };

export function convertVariable(conversion: Conversion): void {
  const { element, name } = conversion;
  const attributes = attributesOf(conversion);
  const source = element.get('data_type') || attributes.get('source') || 'STATIC';
  if (source !== 'STATIC' && source !== 'XML') {
    return conversion.refuse(
      element,
      `A variable of the source ${source} is worked out when it is read, and ours hold values. Fill one with a script.`,
    );
  }
  if (!['', 'FREI', '*'].includes(attributes.code('VRName'))) {
    return conversion.refuse(
      attributes,
      'Its keys are chosen by agent, task or user. Make them free, and name the key in the scripts.',
    );
  }
  if (attributes.count('sortColumn') > 0 || attributes.count('sortDirection') > 0) {
    conversion.warn(attributes, 'ignored-setting', 'Its rows are listed in the order of their keys.');
  }
  const type = TYPES[attributes.code('Type')];
  const spec: VariableSpec = {
    type,
    missing: attributes.has('NotFoundErr') ? 'error' : undefined,
    maxLength: (!type && attributes.has('CheckMax_C') && attributes.count('MaxValue_C')) || undefined,
    upperCase: (!type && attributes.has('uppercase')) || undefined,
  };
  const values: Record<string, string[]> = {};
  for (const row of [...element.all('VARA/Variables/row'), ...element.all('VARA/XML/Parameters/row')]) {
    const [key, columns] = [row.get('Name') || '*', COLUMNS.map((column) => row.attributes[column] ?? '')];
    while (columns.length > 1 && columns.at(-1)!.trim() === '') columns.pop();
    try {
      checkKey(key);
      toColumns({ name, ...spec }, columns);
      setOwn(values, key, columns);
    } catch (error) {
      conversion.refuse(row, `A row is left out. ${messageOf(error)}`);
    }
  }
  conversion.suffix = undefined;
  conversion.declare('variable', { ...spec, values });
}

function ruleOf(conversion: Conversion, row: Element): SyncRule | undefined {
  const [check, change, amount] = [row.get('OperatorCheck'), row.get('OperatorSet'), row.count('ValueSet')];
  if ((check !== '' && !CHECKS[check]) || !['', '+', '-', '='].includes(change)) {
    return conversion.refuse(row, 'A rule of the sync object has an operator that is not known.');
  }
  return {
    when: {
      state: row.get('StatusCheck') || undefined,
      ...(check !== '' && { [CHECKS[check]!]: row.count('ValueCheck') }),
    },
    state: row.get('StatusSet') || undefined,
    ...(change === '=' ? { value: amount } : change !== '' && { add: change === '+' ? amount : -amount }),
  };
}

export function convertSync(conversion: Conversion): void {
  const { element } = conversion;
  const attributes = attributesOf(conversion);
  const states = element.all('SYNC/State/row').map((row) => row.get('Status'));
  const actions = new Map<string, SyncRule[]>();
  for (const row of element.all('SYNC/Rule/row')) {
    const rule = ruleOf(conversion, row);
    // With one of its rules missing, it would let through what it should not.
    if (!rule) return;
    actions.set(row.get('Action'), [...(actions.get(row.get('Action')) ?? []), rule]);
  }
  conversion.suffix = undefined;
  conversion.declare('sync', {
    states: states.length > 0 ? states : undefined,
    state: attributes.code('CurrState') || undefined,
    value: attributes.count('Value'),
    actions: Object.fromEntries(actions),
  });
}

/** An export has no passwords, so each entry names the secret that is to hold its own. */
export function convertLogin(conversion: Conversion): void {
  for (const row of conversion.element.all('LOGIN/Logins/row')) {
    const [host, type] = [row.get('Host') || '*', row.code('Type') || '*'];
    const secret = [conversion.name, host, type].filter((part) => part !== '*').join('.');
    conversion.attribute(`${host}/${type}`, `${row.get('Login')}, ${secret}`);
  }
}

export function convertConnection(conversion: Conversion): void {
  const { element } = conversion;
  if (element.name !== 'CONN_CIT')
    return conversion.refuse(element, 'The fields of this kind of connection are not known. Write it as a .uc4 file.');
  for (const field of element.all('CONN_CIT/citcont/cit/component')) {
    const value = field.attributes.value ?? '';
    if (field.count('enc') === 0) conversion.set('attribute', field.get('xmlName'), value);
    else if (value !== '' && value !== EMPTY_PASSWORD) {
      conversion.warn(
        field,
        'encrypted-password',
        `Only Automic can decrypt ${field.get('xmlName')}, so it is left out.`,
      );
    }
  }
}

/** With mail addresses it is mailed, unless it is a request. Automic's own users are reached through the inbox. */
export function convertNotification(conversion: Conversion): void {
  const { element } = conversion;
  const [attributes, content, rows] = [
    attributesOf(conversion),
    element.at('NOTIFICATION'),
    element.all('CALL/Cond/row'),
  ];
  const addresses = rows.map((row) => row.get('EmailAddress')).filter(Boolean);
  const isRequest = attributes.code('Type') === '0' || addresses.length === 0;
  if (isRequest) conversion.attribute('CALL_TYPE', 'REQUEST');
  if (isRequest ? rows.length > 0 : addresses.length < rows.length) {
    const fate = isRequest ? 'It waits in the inbox, where anyone can answer it' : 'It is mailed only to its addresses';
    conversion.warn(element.at('CALL'), 'ignored-setting', `${fate}: Automic's users are not known here.`);
  }
  if (rows.some((row) => row.get('CaleName')))
    conversion.refuse(element.at('CALL'), 'Its recipients depend on a calendar. Use :ADD_ATT.');
  if (attributes.count('EscTime') > 0)
    conversion.refuse(attributes, 'A notification cannot escalate. Give it a maximum runtime.');
  if (content.get('AttachFile') || content.get('AttachReports'))
    conversion.refuse(content, 'A notification cannot have attachments. Use SEND_MAIL.');
  conversion.attribute('RECIPIENTS', addresses.join(';'));
  conversion.attribute('SUBJECT', content.get('Subject'));
  conversion.attribute('CALL_TEXT', content.get('Text'));
  addExecutable(conversion);
  addScripts(conversion);
}
