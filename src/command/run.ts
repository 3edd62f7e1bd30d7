import { type CommandLine, parseCommandLine } from './command-line.ts';
import { EXIT } from './exit-codes.ts';
import { ClosedPipe, describeFailure } from './failure.ts';
import { helpText, VERSION } from './help.ts';
import { createCommandManager } from './manager.ts';
import { standardOutput } from './output.ts';
import { requestOptions } from './request.ts';
import { log } from './terminal.ts';
import { planTransfers, transfer } from './transfer.ts';

/** Does what the arguments say and gives the exit code. It never rejects. */
export async function run(args: readonly string[]): Promise<number> {
  try {
    const commandLine = parseCommandLine(args);
    if (commandLine.flags.help) return await print(helpText());
    if (commandLine.flags.version) return await print(`netyard ${VERSION}\n`);
    return await transferAll(commandLine);
  } catch (error) {
    return report(error);
  }
}

/** A failure does not stop the URLs after it, unless it is that nobody reads the output any more. */
async function transferAll({ flags, operands }: CommandLine): Promise<number> {
  const transfers = planTransfers(operands, flags);
  const options = await requestOptions(flags);
  const net = createCommandManager(flags);
  let exitCode: number = EXIT.success;
  for (const planned of transfers) {
    try {
      await transfer(net, planned, options);
    } catch (error) {
      exitCode = report(error);
      if (error instanceof ClosedPipe) break;
    }
  }
  await net.close();
  return exitCode;
}

async function print(text: string): Promise<number> {
  await standardOutput.write(Buffer.from(text));
  return EXIT.success;
}

function report(error: unknown): number {
  const { message, exitCode } = describeFailure(error);
  if (!(error instanceof ClosedPipe)) log(`netyard: ${message}`);
  return exitCode;
}
