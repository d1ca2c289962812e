import { existsSync, readdirSync, realpathSync } from 'node:fs';
import { createRequire } from 'node:module';
import { join } from 'node:path';

// Step Functions names a service as the AWS SDK names its client's package, less the hyphens and a last "service".

/** The clients whose names have hyphens. Only the advice on what to install depends on this list. */
const HYPHENATED = `
acm-pca api-gateway app-mesh application-auto-scaling application-discovery-service application-insights
application-signals arc-zonal-shift auto-scaling auto-scaling-plans backup-gateway bcm-data-exports
bcm-pricing-calculator bcm-recommended-actions bedrock-agent bedrock-agent-runtime bedrock-agentcore
bedrock-agentcore-control bedrock-data-automation bedrock-data-automation-runtime bedrock-runtime chime-sdk-identity
chime-sdk-media-pipelines chime-sdk-meetings chime-sdk-messaging chime-sdk-voice cloudfront-keyvaluestore cloudhsm-v2
cloudsearch-domain cloudtrail-data cloudwatch-events cloudwatch-logs codeguru-reviewer codeguru-security
codestar-connections codestar-notifications cognito-identity cognito-identity-provider cognito-sync compute-optimizer
config-service connect-contact-lens cost-and-usage-report-service cost-explorer cost-optimization-hub
customer-profiles data-pipeline database-migration-service device-farm devops-guru direct-connect directory-service
directory-service-data docdb-elastic dynamodb-streams ec2-instance-connect ecr-public eks-auth elastic-beanstalk
elastic-inference elastic-load-balancing elastic-load-balancing-v2 elastic-transcoder elasticsearch-service
emr-containers emr-serverless finspace-data geo-maps geo-places geo-routes global-accelerator inspector-scan
iot-1click-projects iot-data-plane iot-events iot-events-data iot-jobs-data-plane iot-managed-integrations
iot-wireless ivs-realtime kendra-ranking kinesis-analytics kinesis-analytics-v2 kinesis-video
kinesis-video-archived-media kinesis-video-media kinesis-video-signaling kinesis-video-webrtc-storage launch-wizard
lex-model-building-service lex-models-v2 lex-runtime-service lex-runtime-v2 license-manager
license-manager-linux-subscriptions license-manager-user-subscriptions machine-learning managedblockchain-query
marketplace-agreement marketplace-catalog marketplace-commerce-analytics marketplace-deployment
marketplace-entitlement-service marketplace-metering marketplace-reporting mediapackage-vod mediastore-data
medical-imaging migration-hub migration-hub-refactor-spaces migrationhub-config neptune-graph network-firewall
partnercentral-account partnercentral-benefits partnercentral-channel partnercentral-selling payment-cryptography
payment-cryptography-data pca-connector-ad pca-connector-scep personalize-events personalize-runtime pinpoint-email
pinpoint-sms-voice pinpoint-sms-voice-v2 qldb-session rds-data redshift-data redshift-serverless resource-explorer-2
resource-groups resource-groups-tagging-api route-53 route-53-domains route53-recovery-cluster
route53-recovery-control-config route53-recovery-readiness s3-control sagemaker-a2i-runtime sagemaker-edge
sagemaker-featurestore-runtime sagemaker-geospatial sagemaker-metrics sagemaker-runtime secrets-manager security-ir
service-catalog service-catalog-appregistry service-quotas signer-data snow-device-management ssm-contacts
ssm-guiconnect ssm-incidents ssm-quicksetup ssm-sap sso-admin sso-oidc storage-gateway support-app
timestream-influxdb timestream-query timestream-write transcribe-streaming voice-id vpc-lattice waf-regional
workspaces-instances workspaces-thin-client workspaces-web`;

function packageAmong(packages: string[], service: string): string | undefined {
  const named = (wanted: string) => packages.find((name) => name.replaceAll('-', '') === wanted);
  return named(`client${service}`) ?? named(`client${service}service`);
}

/** The user's project, then the one that packrun is installed in. Both end with `NODE_PATH`, where Lambda has its SDK. */
function searchPath(): string[] {
  const origins = [join(process.cwd(), 'package.json'), import.meta.url];
  return [...new Set(origins.flatMap((origin) => createRequire(origin).resolve.paths('@aws-sdk/core') ?? []))];
}

/** The folder of a service's client. */
export function findClient(service: string): string | undefined {
  for (const scope of searchPath().map((folder) => join(folder, '@aws-sdk'))) {
    const found = existsSync(scope) && packageAmong(readdirSync(scope), service);
    if (found) return realpathSync(join(scope, found));
  }
  return undefined;
}

export function lackOfClient(service: string): string {
  const known = HYPHENATED.split(/\s/).map((name) => `client-${name}`);
  const name = packageAmong(known, service) ?? `client-${service}`;
  return `The AWS SDK's client for "${service}" is not installed. Run "npm install @aws-sdk/${name}" in the folder where packrun runs.`;
}
