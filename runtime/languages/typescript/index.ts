import type { Failure, Result, RunEvent } from '../../driver/interpreter.ts';
import { WORKFLOW_SUFFIX } from '../../packs/built-workflow.ts';
import type { Language } from '../language.ts';
import { check } from './check.ts';
import { restart, skip } from './controls.ts';
import { compile, type Program } from './program.ts';
import { Runner, type Tag } from './runner.ts';

const namesOfActions = ({ calls }: Program) => [
  ...new Set(calls.flatMap(({ target, kind }) => (kind === 'workflow' ? [] : target))),
];

function withReturnCode({ result, returnCode }: Extract<RunEvent, { type: 'reply' }>): Result {
  return 'error' in result && returnCode !== undefined ? { error: { ...result.error, returnCode } as Failure } : result;
}

/** Workflows that are written as `@Workflow` classes. Their code runs in a sandbox. */
export const typescriptLanguage: Language<Program> = {
  language: 'typescript',
  suffixes: [WORKFLOW_SUFFIX],
  hasStrictInputs: true,
  compile,
  check,
  inputsOf: ({ input }) => input,
  outputsOf: ({ output }) => output,
  descriptionOf: ({ description }) => description,
  actionsOf: (program, surroundings) =>
    namesOfActions(program).filter((name) => typeof surroundings?.findAction(name) !== 'string'),
  bind(program, manifestOf) {
    for (const name of namesOfActions(program)) {
      const manifest = manifestOf(name);
      if (manifest) program.actions.set(name, manifest);
    }
  },
  advance(program, event, turn) {
    const runner = new Runner(program, turn);
    switch (event.type) {
      case 'start':
        return runner.guarded(() => runner.start(event.input));
      case 'reply':
        return runner.guarded(() => runner.replied(event.tag as Tag, withReturnCode(event)));
      case 'continue':
        return runner.guarded(() => runner.proceed());
      case 'restart':
        return restart(runner, event);
      case 'skip':
        return skip(runner, event);
    }
  },
};
