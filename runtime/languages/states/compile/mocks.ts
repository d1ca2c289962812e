import { PackrunError } from '../../../base/errors.ts';
import { didYouMean } from '../../../base/suggest.ts';
import type { LinkedSource } from '../../language.ts';
import { MOCKS_SUFFIX, mocksIn, type Mock } from '../mocks.ts';
import type { Program } from '../program.ts';
import type { Report } from './report.ts';

/** Gives the Tasks the mocks of the test case that came with the definition. */
export function attachMocks({ states, document }: Program, { companions }: LinkedSource, report: Report): void {
  const companion = companions?.find(({ file }) => file.endsWith(MOCKS_SUFFIX));
  let mocks = new Map<string, Mock[]>();
  try {
    if (companion) mocks = mocksIn(companion);
  } catch (error) {
    if (!(error instanceof PackrunError)) throw error;
    report.add('error', document, 'invalid-mock', error.message);
  }
  const real = [...states.values()].flatMap(({ name, type }) => (type === 'Task' && !mocks.has(name) ? name : []));
  for (const [name, responses] of mocks) {
    const state = states.get(name);
    if (state?.type === 'Task') {
      state.mocks = responses;
      report.excuse(state.resource.at);
      continue;
    }
    // With a misspelt name, the Task that was meant would make its real call.
    const meant = didYouMean(name, real);
    report.add(
      meant ? 'error' : 'warning',
      document,
      'unknown-state',
      `A mock is for "${name}", which is no Task.${meant}`,
    );
  }
}
