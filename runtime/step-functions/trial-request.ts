import { z } from 'zod';
import { isObject, ownValue, type Json, type JsonObject } from '../base/json.ts';
import type { TrialRequest } from '../commands/execution-events.ts';
import { readPage, type CallS3 } from '../features/integrations/storage/reader.ts';
import { ContentError } from '../features/integrations/storage/records.ts';
import { StatesApiError, validationError } from '../features/state-machines/errors.ts';
import { machinesOf, type ForkState, type State } from '../languages/states/program.ts';
import { checkShape } from './mock-shapes.ts';
import { jsonIn } from './operation.ts';
import { FAILURE } from './task-tokens.ts';

// The parts of a TestState request that stand in for the world around the state.

export const TRIAL_FIELDS = {
  revealSecrets: z.boolean().optional(),
  variables: z.string().optional(),
  context: z.string().optional(),
  mock: z
    .object({
      result: z.string().optional(),
      errorOutput: z.object(FAILURE).optional(),
      fieldValidationMode: z.enum(['STRICT', 'PRESENT', 'NONE']).default('STRICT'),
    })
    .optional(),
  stateConfiguration: z
    .object({
      retrierRetryCount: z.int().min(0).optional(),
      errorCausedByState: z.string().optional(),
      mapIterationFailureCount: z.int().min(0).optional(),
      mapItemReaderData: z.string().optional(),
    })
    .default({}),
};

type Request = z.output<z.ZodObject<typeof TRIAL_FIELDS>>;

function objectIn(text: string, refuse: (reason: string) => Error): JsonObject {
  const value = jsonIn(text, refuse);
  if (isObject(value)) return value;
  throw refuse('It must be a JSON object');
}

const [TEXT, NUMBER, ANY] = ['string', 'number', 'any'];
const CONTEXT_FIELDS: Record<string, Record<string, string>> = {
  Execution: {
    Id: TEXT,
    Input: ANY,
    Name: TEXT,
    RoleArn: TEXT,
    StartTime: TEXT,
    RedriveCount: NUMBER,
    RedriveTime: TEXT,
  },
  State: { EnteredTime: TEXT, Name: TEXT, RetryCount: NUMBER },
  StateMachine: { Id: TEXT, Name: TEXT },
  Task: { Token: TEXT },
};

function contextIn(text: string, state: State): JsonObject {
  const wrong = (reason: string) => validationError(`Invalid Context object provided: ${reason}`);
  const context = objectIn(text, wrong);
  if ('Map' in context) throw wrong("'Map' field is not supported when mocking a Context object");
  for (const [part, fields] of Object.entries(context)) {
    const types = ownValue(CONTEXT_FIELDS, part);
    if (!types) throw wrong(`Field '${part}' is not allowed`);
    if (!isObject(fields)) throw wrong(`${part} must be an object`);
    for (const [field, value] of Object.entries(fields)) {
      const type = ownValue(types, field);
      if (!type) throw wrong(`Field '${field}' is not allowed`);
      if (type !== ANY && typeof value !== type) throw wrong(`${part}.${field} must be a ${type}`);
    }
  }
  const waits =
    state.type === 'Task' && (state.resource.waitsForToken || /\.sync(:2)?$/.test(state.resource.at.value as string));
  if ('Task' in context && !waits) {
    throw wrong(
      "Context object contains 'Task' when state is not a Task state with a '.sync' or '.waitForTaskToken' service integration pattern",
    );
  }
  return context;
}

function checkResult(state: ForkState, result: Json): void {
  if (state.type === 'Map' && state.writer?.parameters) {
    if (!isObject(result)) throw validationError('Mocked result must be a JSON object.');
  } else if (!Array.isArray(result)) {
    throw validationError('Mocked result must be an array.');
  } else if (state.type === 'Parallel' && result.length !== state.branches.length) {
    throw validationError('Mocked result must contain the same number of items as number of Parallel branches.');
  }
}

const hasState = (outer: State, name: string): boolean =>
  machinesOf(outer).some(
    ({ states }) => states.has(name) || [...states.values()].some((inner) => hasState(inner, name)),
  );

function mockIn(state: State, { mock, revealSecrets, stateConfiguration }: Request): TrialRequest['mock'] {
  if (!mock) return undefined;
  const { result, errorOutput, fieldValidationMode: mode } = mock;
  if (!('catchers' in state))
    throw validationError(`State type '${state.type}' is not supported when a mock is specified`);
  if ((result === undefined) === (errorOutput === undefined))
    throw validationError('A test mock should have only one of the following fields: [result, errorOutput].');
  if (revealSecrets) throw validationError('TestState does not support RevealSecrets when a mock is specified.');
  const { errorCausedByState: culprit } = stateConfiguration;
  if (culprit !== undefined && !hasState(state, culprit))
    throw validationError(`errorCausedByState names "${culprit}", which is no state within the tested one.`);
  if (errorOutput) return { error: { name: errorOutput.error, message: errorOutput.cause } };
  const output = jsonIn(result!, () => validationError('Mocked result must be valid JSON'));
  if (state.type !== 'Task') checkResult(state, output);
  else if (mode !== 'NONE') checkShape(state.resource, output, mode === 'STRICT');
  return { output };
}

/** Reads the text as the Map would read its file. A list of objects is given as JSON. */
async function itemsIn(text: string, state: State): Promise<Json[]> {
  if (state.type !== 'Map' || !state.reader) throw validationError('mapItemReaderData needs a Map with an ItemReader.');
  const bytes = Buffer.from(text);
  const file = (async () => ({ Body: { transformToByteArray: async () => bytes } })) as CallS3;
  const parameters = { Bucket: 'mock', Key: 'mapItemReaderData' };
  const request = { parameters, isListed: false, format: state.reader.format ?? ({ type: 'JSON' } as const) };
  const pages: Json[][] = [];
  let cursor: Json | undefined;
  do {
    const page = await readPage(file, { ...request, cursor }).catch((error: unknown) => {
      throw error instanceof ContentError ? validationError(error.message) : error;
    });
    pages.push(page.items);
    ({ cursor } = page);
  } while (cursor !== undefined);
  return pages.flat();
}

export async function trialFor(state: State, request: Request): Promise<TrialRequest> {
  const { variables, context, stateConfiguration } = request;
  const {
    retrierRetryCount: retryCount,
    mapIterationFailureCount: failedIterations,
    mapItemReaderData: data,
  } = stateConfiguration;
  const mock = mockIn(state, request);
  const needsMock = (what: string) =>
    validationError(`TestState does not support ${what} when a mock is not specified.`);
  if (!mock && failedIterations !== undefined) throw needsMock('MapIterationFailureCount');
  if (!mock && context !== undefined) throw needsMock('Context');
  if (!mock && machinesOf(state).length > 0) {
    const types = 'Supported state types include: [Task, Wait, Pass, Succeed, Fail, Choice]';
    throw new StatesApiError('InvalidDefinition', `TestState API does not support Map or Parallel states. ${types}`);
  }
  if (!mock && state.type === 'Task' && state.resource.waitsForToken) throw needsMock('a Task that waits for a token');
  return {
    variables:
      variables === undefined
        ? undefined
        : objectIn(variables, (reason) => validationError(`Invalid variables: ${reason}`)),
    context: context === undefined ? undefined : contextIn(context, state),
    mock,
    retryCount,
    failedIterations,
    items: data === undefined ? undefined : await itemsIn(data, state),
  };
}
