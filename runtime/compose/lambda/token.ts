import { isObject } from '../../base/json.ts';
import { AdminToken } from '../admin-token.ts';
import { deployedPlatform } from './environment.ts';

const token = new AdminToken(deployedPlatform());

/** Has no URL: IAM decides who may learn the token. The event `{ "rotate": true }` replaces it first. */
export async function handler(event: unknown): Promise<string> {
  if (isObject(event) && event.rotate === true) await token.rotate();
  return token.read();
}
