import { expect, test } from 'vitest';
import { commandLine, curl } from './commands.ts';

test('a typed password is never written out, however deep it lies', () => {
  const password = { type: 'string', 'x-password': true };
  const login = { type: 'object', properties: { password } };
  const schema = { properties: { host: { type: 'string' }, key: password, logins: { type: 'array', items: login } } };
  const input = { host: 'db', key: 'hunter2', logins: [{ password: 'hunter2' }] };
  expect(commandLine('Connect', input, schema)).toBe('packrun run Connect host=db key="$KEY" logins="$LOGINS"');
  expect(curl('http://127.0.0.1/a', input, schema).split('\n')[0]).toBe(
    `printf %s '{"host":"db"}' | jq -c --arg key "$KEY" --argjson logins "$LOGINS" '. + $ARGS.named' |`,
  );
});
