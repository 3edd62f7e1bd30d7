// biome-ignore-all assist/source/organizeImports: the globals must be noted before tsyringe loads
import { restoreGlobals } from './globals-before.ts';
// tsyringe's main entry demands a polyfill that patches the global `Reflect`. Only its decorators need one,
// so the container is imported by itself, and package.json pins the version that has it there.
import { instance } from 'tsyringe/dist/cjs/dependency-container.js';
import type { DependencyContainer } from 'tsyringe';

// The tslib that it loads copies all its helpers onto the global object, where nothing needs them.
restoreGlobals();

export const rootContainer: DependencyContainer = instance;
