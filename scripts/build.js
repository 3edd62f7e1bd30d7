// Installs what is missing, and compiles each package that has changed.
import './install.js';
import { runQuietly } from './workspace.js';

runQuietly('node node_modules/turbo/bin/turbo run compile', {
  TURBO_TELEMETRY_DISABLED: '1',
  TURBO_NO_UPDATE_NOTIFIER: '1',
});
