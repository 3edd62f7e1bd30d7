#!/usr/bin/env node
import { run } from './run.ts';

// A failed write reports to its own callback. The event would only repeat it, as an uncaught exception.
for (const stream of [process.stdout, process.stderr]) stream.on('error', () => {});

process.exitCode = await run(process.argv.slice(2));
