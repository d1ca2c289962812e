import type { Element } from '../xml.ts';
import { element, nested, type Fields, type Reader } from './fields.ts';

const DAYS_PER_MONTH = 31;

export const readVariable: Reader = (object) => {
  const definition = object.at('variable_definitions').ignore('column_count');
  const source = definition.text('type') || 'STATIC';
  if (source !== 'STATIC') definition.ignore(...definition.names);
  const rows = object.all('static_values').map((row) => {
    const [Value, Value1, Value2, Value3, Value4] = [1, 2, 3, 4, 5].map((column) => row.raw(`value${column}`));
    const Name = row.ignore('client', 'validity_range').text('key');
    return element('row', { Name, Value, Value1, Value2, Value3, Value4 });
  });
  return {
    root: { data_type: source },
    attributes: {
      Type: definition.choice('data_type', { C: 'C', N: 'F', F: 'F', T: 'T', TI: 'TI', D: 'D' }),
      VRName: definition.text('validity_range'),
      NotFoundErr: definition.choice('on_not_found', { E: true, I: false }),
      sortDirection: definition.text('sort_order'),
    },
    children: [nested('VARA/Variables', rows)],
  };
};

/** A year is 12 times 31 digits, of which 1 is a chosen day. Other content stays unread. */
function monthsOf(year: Fields): Element[] {
  const content = year.text('content');
  if (!/^[01]{372}$/.test(content)) year.choice('content', {});
  return Array.from({ length: 12 }, (_, month) => {
    const digits = content.slice(month * DAYS_PER_MONTH, (month + 1) * DAYS_PER_MONTH);
    const days = Array.from(digits.matchAll(/1/g), ({ index }) => index + 1);
    return element('Month', { yyyy: year.text('year'), mm: String(month + 1) }, days.join(','));
  });
}

export const readCalendar: Reader = (object) => {
  const keywords = object.all('events').map((event, index) => {
    const number = event.text('line_number') || String(index + 1);
    const years = object.all('calendar_definitions').filter((year) => year.text('event_line_number') === number);
    const fields = {
      name: event.text('calendar_event'),
      CType: event.text('calendar_type'),
      ValidFrom: event.text('valid_from'),
      ValidTo: event.text('valid_to'),
    };
    return element('Keyword', fields, [nested('Static', years.flatMap(monthsOf))]);
  });
  return { children: [nested('CALE/CaleData/Keywords', keywords)] };
};

export const readSync: Reader = (object) => {
  const current = object.at('sync_states');
  const states = object.all('state_definitions').map((row) => element('row', { Status: row.text('state') }));
  const rules = object.all('action_definitions').map((row) =>
    element('row', {
      Action: row.ignore('line_number').text('action'),
      StatusCheck: row.text('check_status'),
      OperatorCheck: row.text('check_operator'),
      ValueCheck: row.text('check_value'),
      StatusSet: row.text('set_status'),
      OperatorSet: row.text('set_operator'),
      ValueSet: row.text('set_value'),
    }),
  );
  return {
    attributes: { CurrState: current.text('status'), Value: current.text('value') },
    children: [nested('SYNC', [nested('State', states), nested('Rule', rules)])],
  };
};

/** A password in the file is not taken over: the entry names a secret. */
export const readLogin: Reader = (object) => {
  const rows = object.all('logins').map((row) => {
    row.ignore('line_number', 'olc_vault', 'password');
    return element('row', { Host: row.text('agent'), Type: row.text('platform'), Login: row.text('login') });
  });
  return { children: [nested('LOGIN/Logins', rows)] };
};

export const readFilter: Reader = (object) => {
  const OperatorOR = object.at('filter_attributes').ignore('filter_type').choice('operator', { A: false, O: true });
  const filters = object.all('filter_definitions').map((row) =>
    element('filter', {
      SrcType: row.ignore('line_number').text('source_type'),
      SrcName: row.text('source_name'),
      Condition: row.text('contains'),
      FilterText: row.raw('filter_text'),
    }),
  );
  return { children: [element('FILTER_OUTPUT', { OperatorOR }, [nested('Filters', filters)])] };
};

export const readAgentGroup: Reader = (object) => {
  const group = object.ignore('agent_authorizations').at('agent_group_attributes');
  const rows = object.all('agent_group_filters').map((row) => {
    const others = row.names.filter((name) => !['agent', 'type', 'line_number'].includes(name));
    const filters = Object.fromEntries(others.map((name) => [name, row.text(name)]));
    return element('row', { ...filters, Name: row.ignore('type', 'line_number').text('agent') || '*' });
  });
  return { children: [element('HOSTG', { Mode: group.text('mode'), HostAttrType: group.text('platform') }, rows)] };
};
