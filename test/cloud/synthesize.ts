import { App, Stack } from 'aws-cdk-lib';
import { Packrun, type PackrunProps } from '../../infra/index.ts';
import { scratchFolder } from '../harness/support.ts';

export const STACK = 'Packrun';

/** The construct's properties, or a function that fills the stack itself. */
export type StackContent = PackrunProps | ((stack: Stack) => unknown);

/** Gives the folder of the cloud assembly. */
export function synthesize(content: StackContent = {}): string {
  // The tests of the construct validate the template, which takes several seconds.
  const app = new App({ outdir: scratchFolder(), builtinCloudFormationValidation: false });
  const stack = new Stack(app, STACK);
  if (typeof content === 'function') content(stack);
  else new Packrun(stack, 'Packrun', content);
  return app.synth().directory;
}
