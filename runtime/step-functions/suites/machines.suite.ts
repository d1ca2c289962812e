import { paginateListStateMachines } from '@aws-sdk/client-sfn';
import { expect, it } from 'vitest';
import type { BackEnd } from '../../../test/harness/back-ends.ts';
import { create, definitionOf, ended, PASS, PREFIX, refusalOf, ROLE, sfnOf, start } from '../fixtures/clients.ts';

const giving = (Result: string) => ({ Give: { Type: 'Pass', Result, End: true } });

export function machineSuite(backEnd: () => BackEnd): void {
  it('creates one once, changes it and deletes it', async () => {
    const sfn = sfnOf(backEnd());
    const request = { name: 'orders', roleArn: ROLE, definition: definitionOf(PASS) };
    const { stateMachineArn, creationDate } = await sfn.createStateMachine(request);
    expect(stateMachineArn).toBe(`${PREFIX}:stateMachine:orders`);
    expect(await sfn.createStateMachine(request)).toMatchObject({ stateMachineArn, creationDate });
    expect(await refusalOf(sfn.createStateMachine({ ...request, type: 'EXPRESS' }))).toBe('StateMachineAlreadyExists');
    const first = await sfn.describeStateMachine({ stateMachineArn });
    expect(first).toMatchObject({ ...request, status: 'ACTIVE', type: 'STANDARD', creationDate });
    expect(first.revisionId).toBeUndefined();

    const definition = definitionOf(giving('new'));
    const { revisionId } = await sfn.updateStateMachine({ stateMachineArn, definition });
    expect(await sfn.describeStateMachine({ stateMachineArn })).toMatchObject({ definition, revisionId });
    expect(await sfn.updateStateMachine({ stateMachineArn, definition })).toMatchObject({ revisionId });
    expect(await backEnd().client.definitions.get('orders')).toMatchObject({ text: definition, by: 'admin' });
    expect(await refusalOf(sfn.updateStateMachine({ stateMachineArn }))).toBe('MissingRequiredParameter');

    await sfn.deleteStateMachine({ stateMachineArn });
    await sfn.deleteStateMachine({ stateMachineArn });
    expect(await refusalOf(sfn.describeStateMachine({ stateMachineArn }))).toBe('StateMachineDoesNotExist');
  });

  it('gives a name to one of those who create it at once', async () => {
    const sfn = sfnOf(backEnd());
    const attempts = ['a', 'b', 'c'].map((result) => refusalOf(create(sfn, giving(result), { name: 'contested' })));
    const refused = 'StateMachineAlreadyExists';
    expect((await Promise.all(attempts)).sort()).toEqual([refused, refused, 'no refusal']);
  });

  it("refuses bad requests by AWS's names", async () => {
    const sfn = sfnOf(backEnd());
    const lost = { A: { Type: 'Pass', Next: 'B' } };
    await expect(create(sfn, lost)).rejects.toMatchObject({
      name: 'InvalidDefinition',
      message: expect.stringMatching(/MISSING_TRANSITION_TARGET: .* at \/States\/A\/Next/),
    });
    const Each = { Type: 'Map', Label: 'a:b', ItemProcessor: { StartAt: 'Only', States: PASS }, End: true };
    await expect(create(sfn, { Each })).rejects.toThrow(/INVALID_LABEL_NAME: .* at \/States\/Each\/Label/);
    expect(await refusalOf(create(sfn, PASS, { name: 'a b' }))).toBe('InvalidName');
    expect(await refusalOf(create(sfn, PASS, { roleArn: 'role' }))).toBe('InvalidArn');
    expect(await refusalOf(create(sfn, PASS, { loggingConfiguration: { level: 'ALL' } }))).toBe(
      'InvalidLoggingConfiguration',
    );
    expect(await refusalOf(sfn.describeStateMachine({ stateMachineArn: 'orders' }))).toBe('InvalidArn');
    await expect(sfn.listStateMachines({ maxResults: 1001 })).rejects.toThrow(
      "Value '1001' at 'maxResults' failed to satisfy constraint: Member must have value less than or equal to 1000",
    );
    expect(await refusalOf(sfn.listStateMachines({ nextToken: 'nonsense' }))).toBe('InvalidToken');
  });

  it('validates a definition, also for the express type', async () => {
    const sfn = sfnOf(backEnd());
    const Parameters = { FunctionName: 'f', Payload: { 'token.$': '$$.Task.Token' } };
    const Call = { Type: 'Task', Resource: 'arn:aws:states:::lambda:invoke.waitForTaskToken', Parameters, End: true };
    const definition = definitionOf({ Call });
    expect(await sfn.validateStateMachineDefinition({ definition })).toMatchObject({ result: 'OK', diagnostics: [] });
    expect(await sfn.validateStateMachineDefinition({ definition, type: 'EXPRESS' })).toMatchObject({
      result: 'FAIL',
      diagnostics: [{ severity: 'ERROR', code: 'SCHEMA_VALIDATION_FAILED', location: '/States/Call/Resource' }],
    });
    expect((await sfn.validateStateMachineDefinition({ definition: '{}' })).diagnostics).toMatchObject([
      { message: expect.stringMatching(/StartAt.*States/) },
    ]);
    expect(await sfn.validateStateMachineDefinition({ definition: 'no' })).toMatchObject({
      diagnostics: [{ code: 'INVALID_JSON_DESCRIPTION' }],
    });
    expect(await sfn.validateStateMachineDefinition({ definition: '{"Nonsense": 1}', maxResults: 1 })).toMatchObject({
      diagnostics: [{ location: '/' }],
      truncated: true,
    });
  });

  it("lists in pages, with the definitions that were installed in packrun's way", async () => {
    const sfn = sfnOf(backEnd(), '111111111111');
    const yaml =
      'StartAt: A\nStates:\n  A: { Type: Pass, Assign: { n: 1 }, Next: B }\n  B: { Type: Pass, InputPath: $n, End: true }\n';
    const definitions = [
      { file: 'own-yaml.asl.yaml', text: yaml },
      { file: 'own-more.asl.json', text: definitionOf(PASS) },
    ];
    await backEnd().client.install({ definitions });
    const names: string[] = [];
    for await (const { stateMachines } of paginateListStateMachines({ client: sfn, pageSize: 1 }, {}))
      names.push(...stateMachines!.map(({ name }) => name!));
    expect(names).toEqual((await backEnd().client.definitions.list()).map(({ name }) => name).sort());

    const stateMachineArn = (await sfn.listStateMachines()).stateMachines![names.indexOf('own-yaml')]!.stateMachineArn!;
    expect(stateMachineArn).toBe('arn:aws:states:eu-west-1:111111111111:stateMachine:own-yaml');
    const { definition, variableReferences } = await sfn.describeStateMachine({ stateMachineArn });
    expect(JSON.parse(definition!)).toMatchObject({ StartAt: 'A' });
    expect(variableReferences).toEqual({ B: ['n'] });
    expect(await ended(sfn, await start(sfn, stateMachineArn))).toMatchObject({ output: '1' });
  });

  it('keeps versions, and routes aliases to them', async () => {
    const sfn = sfnOf(backEnd());
    const stateMachineArn = await create(sfn, giving('one'), { publish: true, versionDescription: 'The first' });
    const [one, two, live] = ['1', '2', 'live'].map((it) => `${stateMachineArn}:${it}`) as [string, string, string];
    expect(await sfn.publishStateMachineVersion({ stateMachineArn })).toMatchObject({ stateMachineVersionArn: one });
    await backEnd().client.install({
      definitions: [{ file: `${stateMachineArn.split(':').at(-1)}.asl.json`, text: definitionOf(giving('two')) }],
    });
    const stale = sfn.publishStateMachineVersion({ stateMachineArn, revisionId: 'INITIAL' });
    expect(await refusalOf(stale)).toBe('ConflictException');
    expect(await sfn.publishStateMachineVersion({ stateMachineArn })).toMatchObject({ stateMachineVersionArn: two });
    expect(await sfn.describeStateMachine({ stateMachineArn: one })).toMatchObject({ description: 'The first' });

    const to = (first: number) => [
      { stateMachineVersionArn: one, weight: first },
      { stateMachineVersionArn: two, weight: 100 - first },
    ];
    await sfn.createStateMachineAlias({ name: 'live', routingConfiguration: to(100) });
    const again = sfn.createStateMachineAlias({ name: 'live', routingConfiguration: to(50) });
    expect(await refusalOf(again)).toBe('ConflictException');
    expect(await ended(sfn, await start(sfn, live))).toMatchObject({
      output: '"one"',
      stateMachineVersionArn: one,
      stateMachineAliasArn: live,
    });
    await sfn.updateStateMachineAlias({ stateMachineAliasArn: live, routingConfiguration: to(0) });
    expect(await sfn.describeStateMachineAlias({ stateMachineAliasArn: live })).toMatchObject({
      routingConfiguration: to(0),
    });
    expect(await ended(sfn, await start(sfn, live))).toMatchObject({ output: '"two"' });
    await ended(sfn, await start(sfn, stateMachineArn));
    const counts = [stateMachineArn, live, one].map(
      async (arn) => (await sfn.listExecutions({ stateMachineArn: arn })).executions!.length,
    );
    expect(await Promise.all(counts)).toEqual([3, 2, 1]);

    expect(await refusalOf(sfn.deleteStateMachineVersion({ stateMachineVersionArn: one }))).toBe('ConflictException');
    expect((await sfn.listStateMachineAliases({ stateMachineArn })).stateMachineAliases).toHaveLength(1);
    await sfn.deleteStateMachineAlias({ stateMachineAliasArn: live });
    await sfn.deleteStateMachineVersion({ stateMachineVersionArn: one });
    expect(await sfn.listStateMachineVersions({ stateMachineArn })).toMatchObject({
      stateMachineVersions: [{ stateMachineVersionArn: two }],
    });
    expect(await refusalOf(start(sfn, one))).toBe('StateMachineDoesNotExist');
  });

  it('tags state machines and activities', async () => {
    const sfn = sfnOf(backEnd());
    const tags = [{ key: 'team', value: 'shop' }];
    const { activityArn } = await sfn.createActivity({ name: 'tagged', tags });
    for (const resourceArn of [await create(sfn, PASS, { tags }), activityArn]) {
      await sfn.tagResource({ resourceArn, tags: [{ key: '__proto__', value: '' }] });
      await sfn.untagResource({ resourceArn, tagKeys: ['team', 'absent'] });
      expect((await sfn.listTagsForResource({ resourceArn })).tags).toEqual([{ key: '__proto__', value: '' }]);
      const many = Array.from({ length: 50 }, (_, index) => ({ key: `k${index}`, value: 'v' }));
      expect(await refusalOf(sfn.tagResource({ resourceArn, tags: many }))).toBe('TooManyTags');
    }
    expect(await refusalOf(sfn.listTagsForResource({ resourceArn: `${PREFIX}:stateMachine:no` }))).toBe(
      'ResourceNotFound',
    );
  });
}
