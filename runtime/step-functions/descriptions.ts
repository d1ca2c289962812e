import type { Source } from '../driver/interpreter.ts';
import type { Configuration, Revision } from '../features/state-machines/machines.ts';
import type { Account } from '../commands/state-machine-arns.ts';
import { recognize } from '../languages/index.ts';
import { compile } from '../languages/states/compile/definition.ts';
import { isYaml } from '../languages/states/compile/document.ts';
import type { Template } from '../languages/states/expressions/templates.ts';
import { statesLanguage } from '../languages/states/index.ts';
import { templatesOf, variablesOf, type Program } from '../languages/states/program.ts';

export const isStatesLanguage = ({ file }: Source) => recognize(file)?.language === statesLanguage;

export const defaultRole = ({ account }: Account) => `arn:aws:iam::${account}:role/packrun`;

export function shownConfiguration(configuration: Configuration, account: Account) {
  return {
    roleArn: configuration.roleArn ?? defaultRole(account),
    loggingConfiguration: { level: 'OFF', includeExecutionData: false, ...configuration.loggingConfiguration },
    tracingConfiguration: { enabled: false, ...configuration.tracingConfiguration },
    encryptionConfiguration: configuration.encryptionConfiguration ?? { type: 'AWS_OWNED_KEY' },
  };
}

/** A client expects the States Language in JSON. A definition in another language is shown as one Task that runs it. */
function definitionOf(source: Source, program: Program | undefined): string {
  if (isStatesLanguage(source))
    return program && isYaml(source.file) ? JSON.stringify(program.document.value, null, 2) : source.text;
  const task = { Type: 'Task', Resource: `packrun:run:${source.name}`, End: true };
  return JSON.stringify({ Comment: `Stands for ${source.file}.`, StartAt: 'Run', States: { Run: task } }, null, 2);
}

function variablesIn(template: Template | Extract<Template, { kind: 'call' }>['args'][number]): string[] {
  if (template.kind === 'query') return template.query.variables;
  if (template.kind === 'path') return template.path.variable === undefined ? [] : [template.path.variable];
  if (template.kind === 'call') return template.args.flatMap(variablesIn);
  if (template.kind === 'array') return template.items.flatMap(variablesIn);
  return template.kind === 'object' ? template.fields.flatMap(([, field]) => variablesIn(field)) : [];
}

/** The variables that each state reads. */
function variableReferencesOf({ states }: Program): Record<string, string[]> | undefined {
  const assigned = variablesOf(states.values());
  const references = [...states.values()].flatMap((state) => {
    const names = new Set(
      templatesOf(state)
        .flatMap(variablesIn)
        .filter((name) => assigned.has(name)),
    );
    return names.size > 0 ? [[state.name, [...names].sort()] as const] : [];
  });
  return references.length > 0 ? Object.fromEntries(references) : undefined;
}

export function describeRevision({ source, configuration, revisionId }: Revision, account: Account, isBrief: boolean) {
  const program = isStatesLanguage(source) && !isBrief ? compile(source).program : undefined;
  return {
    name: source.name,
    definition: isBrief ? '{}' : definitionOf(source, program),
    ...shownConfiguration(configuration, account),
    revisionId,
    variableReferences: program && variableReferencesOf(program),
  };
}
