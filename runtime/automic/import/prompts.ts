import { setOwn } from '../../base/json.ts';
import type { Values } from '../../languages/automic-workflow/program.ts';
import type { Prompt } from '../../languages/script/object.ts';
import { EMPTY_PASSWORD } from '../../languages/script/run/secrets.ts';
import { patternOf } from '../../languages/script/stages/beginning.ts';
import type { Conversion } from './conversion.ts';
import { innerDocument, variableOfElement, type Element } from './xml.ts';

export const INHERITANCE: Record<string, 'DEFINED' | 'NONE' | undefined> = { 1: 'DEFINED', 2: 'NONE' };

/** What only Automic could fill in becomes a reference to the variable itself, which a run above or an input can set. */
export function usableValue(conversion: Conversion, source: Element, variable: string, value: string): string {
  const isPassword = value.startsWith(EMPTY_PASSWORD) && value !== EMPTY_PASSWORD;
  if (!isPassword && !value.startsWith('EXT:')) return conversion.withPlaceholders(value, source.line);
  const [code, cause] = isPassword
    ? ['encrypted-password', 'Only Automic can decrypt its stored passwords']
    : ['external-value', 'Some values come from a deployment system (EXT:)'];
  conversion.warn(source, code, `${cause}, so those are left out. Give them as inputs.`);
  return variable;
}

export function valuesOfRows(conversion: Conversion, rows: Element[]): Values {
  const values: Values = {};
  for (const row of rows.filter((it) => it.get('Name') !== '')) {
    setOwn<Values[string]>(
      values,
      row.get('Name'),
      usableValue(conversion, row, row.get('Name'), row.attributes.Value ?? ''),
    );
  }
  return values;
}

/** `fields` are children of a `PRPTBOX`. */
export function valuesOfFields(conversion: Conversion, fields: Element[]): Values {
  const values: Values = {};
  for (const field of fields) {
    const variable = variableOfElement(field.name);
    const items = field.has('haslist')
      ? field.all('values/value').map(({ text, line }) => conversion.withPlaceholders(text, line))
      : undefined;
    const text = field.children.length > 0 ? '' : field.text;
    setOwn(values, variable, items ?? usableValue(conversion, field, variable, text));
  }
  return values;
}

/** An object's variables, its prompt sets, and the values that it gives to those. */
export function addVariables(conversion: Conversion): void {
  const nodes = conversion.element.at('DYNVALUES/dyntree');
  conversion.attribute('INHERIT', INHERITANCE[nodes.at('node/VALUE').get('Mode')] ?? '');
  const sets = nodes.all('node/PROMPTSET').flatMap((set) => conversion.refer(set.get('name'), set.line) ?? []);
  conversion.attribute('PROMPTSETS', sets.join(', '));
  for (const [name, value] of Object.entries(valuesOfRows(conversion, nodes.all('node/VALUE/Values/row')))) {
    conversion.set('variable', name, value);
  }
  for (const [name, value] of Object.entries(valuesOfFields(conversion, nodes.all('node/PROMPTSET/PRPTBOX/*')))) {
    conversion.set('preset', name, value);
  }
}

function promptOf(conversion: Conversion, control: Element, source: Element): Prompt {
  const entries = new Map(control.all('properties/entry').map((entry) => [entry.get('name'), entry.text]));
  const entry = (name: string) => entries.get(name)?.trim() || undefined;
  const flag = (name: string) => entry(name) === '1' || undefined;
  const number = (name: string) => (/^-?\d+$/.test(entry(name) ?? '') ? Number(entry(name)) : undefined);
  const integer = control.name === 'integer' || undefined;
  const reference = entry('reference') ?? '';
  const pattern = entry('regex');
  if (pattern && !patternOf(pattern)) {
    conversion.warn(source, 'ignored-setting', `The pattern ${pattern} cannot run in linear time, and is not checked.`);
  }
  if (entry('quotes')) conversion.warn(source, 'ignored-setting', 'The values of its prompts are not put in quotes.');
  return {
    label: entry('text') ?? (control.get('text') || undefined),
    required: flag('required'),
    password: flag('showaspassword'),
    upperCase: flag('upper'),
    pattern,
    maxLength: number('len') || undefined,
    integer,
    min: integer && number('min'),
    max: integer && (number('max') || undefined),
    list: flag('cghaslist') && (entry('cgseparator') ?? ';'),
    choices: reference.startsWith('UC_DATATYPE_') ? undefined : conversion.refer(reference, source.line, 'choices'),
  };
}

export function convertPromptSet(conversion: Conversion): void {
  const [form, data] = [
    conversion.element.at('PROMPTSETXUI/XUIEDITOR'),
    conversion.element.at('PROMPTSETDATA/DATAEDITOR'),
  ];
  const [dialog, stored] = [innerDocument(form), innerDocument(data)];
  if (!dialog || !stored) {
    return void conversion.note(
      dialog ? data : form,
      'error',
      'malformed-xml',
      'The XML inside this element is not well-formed. Export it again.',
    );
  }
  const defaults = new Map(stored.all('PRPTBOX/*').map(({ name, text }) => [name, text]));
  for (const control of dialog.all('readpanel/*')) {
    const id = control.get('id');
    if (id === '' || control.name === 'label') continue;
    const variable = variableOfElement(id);
    const value = defaults.get(id)?.trim() ? usableValue(conversion, data, variable, defaults.get(id)!) : undefined;
    conversion.set('prompt', variable, { ...promptOf(conversion, control, form), ...(value && { default: value }) });
  }
}
