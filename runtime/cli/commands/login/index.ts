import { Option, type Command } from 'commander';
import { jsonOption, wholeNumber } from '../arguments.ts';
import type { LoginOptions } from './login.ts';
import { useLogin } from './remembered.ts';

/** Most providers want to know the whole address that a sign-in returns to. */
const CALLBACK_PORT = 7421;
/** These act for a machine, and never on a person's session. */
const WITHOUT_LOGIN = new Set(['login', 'logout', 'serve', 'dev', 'agent', 'connector']);

export function addLogin(program: Command): void {
  program.hook('preSubcommand', (_, command) => {
    if (!WITHOUT_LOGIN.has(command.name())) useLogin();
  });
  program
    .command('login')
    .description("Sign in to a server with your company's identity, and send later commands there")
    .argument('[url]', 'default: PACKRUN_URL, or the last one')
    .option('--issuer <name>', 'default: the last one, or the only one for people')
    .option('--namespace <name>', 'default: the last one, or "default"')
    .addOption(
      new Option('--device', 'confirm a code on another device, where there is no browser').conflicts('idToken'),
    )
    .option('--id-token <@file>', "exchange a pipeline's ID token, from @FILE or @-")
    .option('--port <number>', 'on which the browser comes back', wholeNumber(0, 65_535), CALLBACK_PORT)
    .addOption(jsonOption())
    .action(async (url: string | undefined, options: LoginOptions) => (await import('./login.ts')).login(url, options));

  program
    .command('logout')
    .description('End the session of "packrun login"')
    .addOption(jsonOption())
    .action(async (options: { json?: boolean }) => (await import('./login.ts')).logout(options));
}
