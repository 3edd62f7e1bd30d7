// `npm start` is the tour, and `npm start -- URL…` is the command.
import './build.js';

// npm runs scripts in the root folder, but relative paths are meant from where the user is.
process.chdir(process.env.INIT_CWD ?? '.');

if (process.argv.length > 2) {
  await import(new URL('../dist/command/main.js', import.meta.url).href);
} else {
  const { tsImport } = await import('tsx/esm/api');
  await tsImport('../examples/tour.ts', import.meta.url);
}
