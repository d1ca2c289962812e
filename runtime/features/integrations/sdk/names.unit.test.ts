import { expect, test } from 'vitest';
import { exceptionName, fieldName, serviceName } from './names.ts';

test.each([
  ['DBInstanceIdentifier', 'DbInstanceIdentifier'],
  ['MD5OfBody', 'Md5OfBody'],
  ['ETag', 'ETag'],
  ['ChecksumCRC32', 'ChecksumCRC32'],
  ['executionArn', 'ExecutionArn'],
  ['S3Uri', 'S3Uri'],
])('the field %s is %s', (member, name) => expect(fieldName(member)).toBe(name));

test.each([
  ['DynamoDB', 'DynamoDb'],
  ['S3', 'S3'],
  ['EC2', 'Ec2'],
  ['SESv2', 'SesV2'],
  ['CloudWatch Logs', 'CloudWatchLogs'],
  ['Config Service', 'Config'],
  ['IoTAnalytics', 'IoTAnalytics'],
  ['Route 53', 'Route53'],
])('the service %s is %s', (id, name) => expect(serviceName(id)).toBe(name));

test.each([
  ['DBInstanceNotFoundFault', 'DbInstanceNotFoundException'],
  ['NoSuchKey', 'NoSuchKeyException'],
  ['ThrottlingException', 'ThrottlingException'],
])('the error %s is %s', (shape, name) => expect(exceptionName(shape)).toBe(name));
