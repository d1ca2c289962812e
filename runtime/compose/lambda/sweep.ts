import { deployedEngine } from './engine.ts';

const { driver } = deployedEngine().engine;

export async function handler(): Promise<void> {
  await driver.sweep();
}
