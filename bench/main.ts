import { availableParallelism, cpus } from 'node:os';
import { compileChild } from './contender-process.ts';
import { parseFlags, USAGE } from './flags.ts';
import { type Heat, race } from './race.ts';
import { formatResults } from './table.ts';

function readCommandLine(): Heat[] {
  try {
    const heats = parseFlags(process.argv.slice(2));
    if (heats) return heats;
    console.log(USAGE);
    process.exit(0);
  } catch (error) {
    console.error(`${(error as Error).message}\n\n${USAGE}`);
    process.exit(2);
  }
}

/** Some contenders obey these variables and some do not. Each has its own spellings, such as `npm_config_proxy`. */
function forgetProxies(): void {
  for (const name of Object.keys(process.env)) {
    if (/proxy/i.test(name)) delete process.env[name];
  }
}

const heats = readCommandLine();
forgetProxies();
await compileChild();

console.log(`Node ${process.version} on ${process.platform}, ${availableParallelism()} × ${cpus()[0]?.model}`);
for (const heat of heats) {
  const { scenario, rounds } = heat;
  console.log(`\n${scenario.title} (medians of ${rounds} alternating rounds; ratios to ${scenario.reference})\n`);
  console.log(formatResults(scenario, await race(heat)));
}
