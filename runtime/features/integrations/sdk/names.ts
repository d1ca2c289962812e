// Step Functions calls services through the AWS SDK for Java, and its results and errors have that SDK's names.

export const capitalized = (name: string) => name.charAt(0).toUpperCase() + name.slice(1);

/** A leading acronym counts as a word: `DBInstance` is `DbInstance` and `ARN` is `Arn`, while `ETag` stays. */
export function fieldName(member: string): string {
  if (member === 'NULL') return 'Nul';
  return capitalized(member.replace(/^.(?:[A-Z](?![a-z]))*/, (acronym) => acronym.toLowerCase()));
}

/** Every acronym counts as a word: `DynamoDB` is `DynamoDb`, and `SESv2` is `SesV2`. */
function className(name: string): string {
  const boundary = /[^A-Za-z\d]+|(?<=[a-z])(?=[A-Z].)|(?<=[A-Z])(?=[A-Z](?!v\d)[a-z]|v\d)|(?<=\d)(?=[A-Za-z])/;
  const words = name.split(boundary);
  return words.map((word) => capitalized(word.toLowerCase())).join('');
}

export function serviceName(serviceId: string): string {
  return className(serviceId).replace(/^(Amazon|Aws)|Service$/g, '');
}

export function exceptionName(shape: string): string {
  return `${className(shape.replace(/(Fault|Exception)$/, ''))}Exception`;
}
