import { Option, type Command } from 'commander';
import type { TokenInfo } from '../../../features/access/client.ts';
import { ROLES, type Role } from '../../../features/common/principal.ts';
import { jsonOption, namespaceOption } from '../arguments.ts';
import { note, print, printable, printJson, table } from '../printing.ts';
import { withSession } from '../session.ts';

type Common = { json?: boolean; namespace?: string };
type Creation = Common & {
  user: string;
  role: Role;
  group?: string[];
  target?: string[];
  system?: boolean;
  expiresIn?: string;
};

export function addTokens(program: Command): void {
  const tokens = program.command('tokens').description('Manage the tokens of users and agents');
  const add = (usage: string, description: string) =>
    tokens.command(usage).description(description).addOption(namespaceOption()).addOption(jsonOption());

  add('create', 'Make a token, and print it this once')
    .requiredOption('--user <name>', 'whose it is')
    .addOption(new Option('--role <role>', 'what it may do').choices(ROLES).makeOptionMandatory())
    .option('--group <name...>', "the user's groups")
    .option('--target <name...>', 'limit it to these actions and definitions or, for an agent, to these names')
    .option('--system', "let an agent's actions use the runtime's internal operations")
    .option('--expires-in <duration>', 'as in 12h or 365d (default: 90d)')
    .action(({ json, group: groups, target: targets, ...request }: Creation) =>
      withSession('passive', async ({ client }) => {
        const made = await client.tokens.create({ ...request, groups, targets });
        if (json) return printJson(made);
        print(made.token);
        note(
          `The token ${made.id} of ${printable(made.user)} is valid until ${made.expiresAt}. It is not shown again.`,
        );
      }),
    );

  add('list', 'List the tokens').action(({ json, namespace }: Common) =>
    withSession('passive', async ({ client }) => {
      const list = await client.tokens.list({ namespace });
      if (json) printJson(list);
      else print(table([['ID', 'USER', 'ROLE', 'GROUPS', 'TARGETS', 'VALID'], ...list.map(rowOf)]));
    }),
  );

  add('revoke <id>', 'Revoke a token, with effect at once').action((id: string, { json, namespace }: Common) =>
    withSession('passive', async ({ client }) => {
      const revoked = await client.tokens.revoke(id, { namespace });
      if (json) printJson(revoked);
      else note(`The token ${revoked.id} of ${printable(revoked.user)} is revoked.`);
    }),
  );
}

function rowOf({ id, user, role, system, groups, targets = [], expiresAt, revokedAt, issuer }: TokenInfo): string[] {
  const validity = revokedAt ? 'revoked' : Date.parse(expiresAt) <= Date.now() ? 'expired' : `until ${expiresAt}`;
  return [
    id,
    issuer ? `${user} (${issuer})` : user,
    system ? 'system agent' : role,
    groups.join(', '),
    targets.join(', '),
    validity,
  ];
}
