import { MAY_BE_GROUP } from '../agents.ts';
import type { Element } from '../xml.ts';
import { element, nested, type Assume, type Fields, type Reader } from './fields.ts';

const agentOf = (source: Fields, field: string) => `|${source.text(field)}|${MAY_BE_GROUP}`;

function outputScan(object: Fields, assume: Assume): Element {
  const rows = object.all('output_filter_definitions').map((row) =>
    element('row', {
      filter: row.ignore('line_number').text('filter_name'),
      condition: String(row.has('result')),
      return: row.text('retcode'),
      execute: row.text('execute'),
      statustext: row.text('message_insert'),
    }),
  );
  if (rows.length > 0) assume('an output filter with the result 1 to react when it matches');
  return nested('OUTPUTSCAN/filterobjects', rows);
}

export const readScript: Reader = (object) => {
  object.at('script_attributes').ignore('activation_at_runtime');
  return {};
};

export const readJob: Reader = (object, assume) => {
  const job = object.at('job_attributes').ignore('activation_at_runtime', 'job_report_path', 'priority', 'win_view');
  const platform = job.text('platform') || object.at('general_attributes').text('platform');
  const unix = { Shell: job.text('unix_shell'), ShellOptions: job.text('unix_shell_options') };
  const files = object.all('external_output_files').map((row) => element('row', { path: row.text('file_full_path') }));
  return {
    name: `JOBS_${platform}`,
    attributes: { HostDst: agentOf(job, 'agent'), Login: job.text('login') },
    children: [
      element('ATTR_UNIX', { ...unix, Command: job.has('unix_cmd') }),
      element('ATTR_WINDOWS', { WorkingDirectory: job.text('win_work_dir'), COM: job.has('win_cmd') }),
      nested('OUTPUTREG/FileReg', files),
      outputScan(object, assume),
    ],
  };
};

export const readTransfer: Reader = (object, assume) => {
  const transfer = object.at('file_transfer_attributes');
  transfer.ignore('activation_at_runtime', 'max_parallel_ft', 'use_wild_cards', 'compress', 'cancel_on_first_error');
  transfer.choice('repeat_type', { S: 'once' });
  const hasSubfolders = transfer.choice('additional_attributes', {
    "1=''2=''": false,
    "1='UC_subdirstruct=Y'2=''": true,
  });
  assume('text_type 0 to mean text, 1 binary, and UC_subdirstruct=Y the folders below');
  const fields = {
    HostSrc: agentOf(transfer, 'source_agent'),
    HostDst: agentOf(transfer, 'destination_agent'),
    FileNameSrc: transfer.text('source_path'),
    FileNameDst: transfer.text('destination_path'),
    LoginSrc: transfer.text('source_login'),
    LoginDst: transfer.text('destination_login'),
    OvOverwrite: transfer.choice('allow_overwrite', { 1: '1' }) ?? '0',
    TextTypeText: transfer.choice('text_type', { 1: '0' }) ?? '1',
    UseSubdirs: hasSubfolders ? '1' : '0',
    EraseSrcFileFlag: transfer.has('erase_source_files') ? '1' : '0',
  };
  const children = Object.entries(fields).map(([name, text]) => element(name, {}, text));
  return { children: [element('JOBF', {}, children), outputScan(object, assume)] };
};

export const readEvent: Reader = (object, assume) => {
  const event = object.at('event_attributes');
  if (event.text('type') !== 'TT') {
    event.ignore(...event.names);
    return { name: 'EVNT_OTHER' };
  }
  assume('the codes of a time event to be those of the XML export');
  const timer = {
    EventTypeTT: true,
    TimePeriodTT: event.text('time_period'),
    RepeatTypeR: event.choice('repeat_type', { R: true, S: false, F: false }),
    TExecTypeS: event.choice('execution_type', { S: true, T: false }),
  };
  return { name: 'EVNT_TIME', children: [element('EVNT', timer)] };
};

export const readNotification: Reader = (object, assume) => {
  const content = object.at('notification_attributes').ignore('priority', 'auto_quit');
  const rows = object.all('notification_content').map((row) => {
    row.ignore('line_number', 'calendar_event');
    return element('row', { EmailAddress: row.text('email'), CaleName: row.text('calendar') });
  });
  assume('a notification with addresses to be a mail');
  const text = element('NOTIFICATION', { Subject: content.text('subject'), Text: content.raw('content') });
  return { children: [text, nested('CALL/Cond', rows)] };
};
