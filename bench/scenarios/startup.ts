import type { Scenario } from '../scenario.ts';

export const startup: Scenario<null> = {
  title: 'Importing and createManager()',
  unit: 'starts',
  processes: 'fresh',
  reference: 'undici',
  // At most 0.8 of the time.
  targets: { netyard: { minRatio: 1.25 } },
  setUp: async () => ({ setting: null, stop: async () => {} }),
  contenders: {
    netyard: async () => async () => {
      (await import('netyard')).createManager();
      return 1;
    },
    undici: async () => async () => {
      await import('undici');
      return 1;
    },
  },
};
