import type { DriverSettings } from '../../driver/settings.ts';
import type { DefinitionFile } from '../../features/definitions/client.ts';
import type { Pack } from '../../packs/manifest.ts';

// What the construct tells the functions. Values that exist only after deployment come through the environment, which
// holds 4 KB. The rest lies in files of layers: a deploy changes those along with the environment, and the code later.

export const DEPLOYMENT_FILE = 'packrun-deployment.json';
export const SET_FILE = 'packrun-set.json';

/** The bundle of the threads for long expressions, beside the handlers. */
export const EXPRESSIONS_FILE = 'expressions.cjs';

export interface DeploymentFile {
  packs: Pack[];
  settings: Partial<DriverSettings>;
  actionConcurrency?: number;
}

/** What a deploy applies. */
export interface SetFile {
  name: string;
  prune?: boolean;
  /** The digests of those of the deployment's packs that belong to it. */
  packs: string[];
  definitions: DefinitionFile[];
}

export const VARIABLES = {
  table: 'PACKRUN_TABLE',
  queueUrl: 'PACKRUN_QUEUE_URL',
  resultQueueUrl: 'PACKRUN_RESULT_QUEUE_URL',
  deadLetterUrl: 'PACKRUN_DEAD_LETTER_URL',
  bucket: 'PACKRUN_BUCKET',
  /** Tells the metrics of this deployment from others in the account. */
  deployment: 'PACKRUN_DEPLOYMENT',
  keyArn: 'PACKRUN_KEY_ARN',
  apiUrl: 'PACKRUN_API_URL',
  requestQueueUrl: 'PACKRUN_REQUEST_QUEUE_URL',
  replyQueueUrl: 'PACKRUN_REPLY_QUEUE_URL',
  automicSystem: 'PACKRUN_AUTOMIC_SYSTEM',
  /** The ARN of each pack's function version, in the file's order, with commas between. */
  packFunctions: 'PACKRUN_PACK_FUNCTIONS',
  /** For the code of 0.1.0, which gets this environment some seconds before it is replaced, and fails without it. */
  packsChecksum: 'PACKRUN_PACKS_CHECKSUM',
  /** The role under which the driver calls services for Tasks. */
  secretsRole: 'PACKRUN_SECRETS_ROLE',
  integrationRole: 'PACKRUN_INTEGRATION_ROLE',
  /** Where those may send HTTP requests, with blanks between. */
  httpEndpoints: 'PACKRUN_HTTP_ENDPOINTS',
  /** Set if Step Functions calls the packs' versions too. */
  hasStateMachines: 'PACKRUN_HAS_STATE_MACHINES',
} as const;

/** The files of a pack's function, beside its handler. */
export const PACK_FILES = { bundle: 'pack.cjs', description: 'pack.json', worker: 'worker.cjs' } as const;
