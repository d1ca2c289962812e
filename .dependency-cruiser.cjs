// Imports point one way: compose → ways in → client → features → driver, hosts → ports.
const TESTS = '\\.(test|suite)\\.ts$|/fixtures/';

/** Code under `from` may import, of this project, only itself and `allowed`. */
const layer = (from, allowed) => ({
  name: `layer:${from}`,
  severity: 'error',
  from: { path: `^${from}/`, pathNot: TESTS },
  to: { path: '^(actions|packs|runtime|infra|scripts|test)/', pathNot: `^(${[`${from}/`, ...allowed].join('|')})` },
});

const runtime = (...folders) => folders.map((folder) => `runtime/${folder}`);

const BELOW_HOSTS = [
  'actions/',
  ...runtime('base/', 'platform/(ports|root-key)', 'driver/', 'commands/', 'languages/', 'packs/'),
];
const BELOW_FEATURES = [...BELOW_HOSTS, ...runtime('hosts/', 'agent/')];
const BELOW_WAYS_IN = [...BELOW_FEATURES, ...runtime('features/', 'client/', 'telemetry/')];

/** A feature may import those before it. */
const FEATURES = [
  'common',
  'objects',
  'secrets',
  'variables',
  'sync',
  'flow',
  'calendars',
  'definitions',
  'statistics',
  'runs',
  'schedules',
  'agents',
  'events',
  'tasks',
  'state-machines',
  'integrations',
  'actions',
  'access',
  'sets',
  'admin',
];

module.exports = {
  forbidden: [
    { name: 'no-cycles', severity: 'error', from: {}, to: { circular: true } },
    layer('actions', []),
    layer('packs', ['actions/(http/)?index\\.ts']),
    layer('runtime/base', []),
    layer('runtime/platform', runtime('base/')),
    layer('runtime/driver', runtime('base/', 'platform/ports')),
    layer('runtime/commands', ['actions/values/', ...runtime('base/', 'driver/interpreter', 'packs/manifest')]),
    layer('runtime/languages', [
      'actions/(values/|workflows/protocol)',
      ...runtime('base/', 'driver/interpreter', 'commands/', 'packs/built-workflow', 'packs/manifest'),
    ]),
    layer('runtime/packs', ['actions/', ...runtime('base/', 'platform/ports')]),
    layer('runtime/hosts', BELOW_HOSTS),
    layer('runtime/agent', [...BELOW_HOSTS, 'runtime/hosts/']),
    layer('runtime/telemetry', BELOW_HOSTS),
    ...FEATURES.map((feature, index) =>
      layer(`runtime/features/${feature}`, [
        ...BELOW_FEATURES,
        ...FEATURES.slice(0, index).map((it) => `runtime/features/${it}/`),
      ]),
    ),
    {
      name: 'every-feature-has-its-place',
      comment: 'Add the new feature to FEATURES in .dependency-cruiser.cjs.',
      severity: 'error',
      from: {},
      to: { path: '^runtime/features/', pathNot: `^runtime/features/(${FEATURES.join('|')})/` },
    },
    layer('runtime/client', BELOW_WAYS_IN),
    layer('runtime/api', BELOW_WAYS_IN),
    layer('runtime/console', BELOW_WAYS_IN),
    layer('runtime/automic', [...BELOW_WAYS_IN, 'runtime/api/']),
    layer('runtime/step-functions', [...BELOW_WAYS_IN, 'runtime/api/']),
    layer('runtime/mcp', [...BELOW_WAYS_IN, 'runtime/api/']),
    layer('runtime/compose', [
      ...BELOW_WAYS_IN,
      ...runtime('platform/', 'agent/', 'api/', 'automic/', 'step-functions/', 'mcp/'),
    ]),
    layer('runtime/testing', [...BELOW_WAYS_IN, ...runtime('platform/', 'compose/')]),
    {
      name: 'ways-in-use-operations',
      severity: 'error',
      from: { path: '^runtime/(cli|api)/', pathNot: TESTS },
      to: { path: '^runtime/(driver|platform)/', dependencyTypesNot: ['type-only'] },
    },
    {
      name: 'runtime-knows-no-deployment',
      severity: 'error',
      from: { path: '^runtime/', pathNot: TESTS },
      to: { path: '^(infra|scripts|test|packs)/' },
    },
    {
      name: 'languages-do-no-io',
      severity: 'error',
      from: { path: '^runtime/languages/', pathNot: TESTS },
      to: { dependencyTypes: ['core'], pathNot: '^(node:)?(crypto|util|zlib)$' },
    },
    {
      name: 'aws-only-on-the-aws-path',
      severity: 'error',
      from: { path: '^(actions|runtime)/', pathNot: `${TESTS}|^runtime/(platform/aws|hosts/lambda|compose/lambda)/` },
      to: { path: 'node_modules/(@aws-sdk|aws-cdk-lib)/' },
    },
  ],
  options: {
    doNotFollow: { path: 'node_modules' },
    exclude: { path: '/fixtures/' },
    tsConfig: { fileName: 'tsconfig.json' },
    tsPreCompilationDeps: true,
    enhancedResolveOptions: { exportsFields: ['exports'], conditionNames: ['import', 'require', 'node', 'default'] },
  },
};
