// The job messenger is a program of Automic's agents. Jobs call it to run a command whose passwords it decrypts.

export const MESSENGER = /&UC_(?:PATH_)?JOBMD\b#?/i;
const WITH_COMMAND = new RegExp(
  String.raw`${MESSENGER.source}[ \t]+CMD=(?:"((?:[^"\\\n]|""|\\.)*)"|'([^'\n]*)'|"([^"\n]*)")`,
  'gi',
);

/** Puts each command in the place of the messenger's call. Here the shell itself has the passwords. */
export function withoutMessenger(text: string, isPosix: boolean): string {
  return text.replace(WITH_COMMAND, (_, double?: string, single?: string, endsInBackslash?: string) => {
    const quoting = isPosix ? /"(")|\\(["$`\\])/g : /"(")|\\(")/g;
    const command = double?.replace(quoting, '$1$2') ?? single ?? endsInBackslash!;
    // The blank keeps `$(` from becoming `$((`.
    return isPosix && /[;&|]/.test(command) ? ` ( ${command} )` : command;
  });
}
