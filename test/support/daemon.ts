import { type ChildProcessWithoutNullStreams, spawn } from 'node:child_process';
import { once } from 'node:events';
import { existsSync } from 'node:fs';
import { mkdtemp, realpath, rm } from 'node:fs/promises';
import { type AddressInfo, connect, createServer } from 'node:net';
import { tmpdir } from 'node:os';
import { delimiter, join } from 'node:path';
import { setTimeout as sleep } from 'node:timers/promises';

export const LOOPBACK = '127.0.0.1';

const START_LIMIT_MS = 20_000;
const STOP_LIMIT_MS = 10_000;
const POLL_MS = 10;
const MAX_OUTPUT_LENGTH = 8192;

/** Debian keeps servers here, and leaves these out of an ordinary user's PATH. */
const SERVER_FOLDERS = ['/usr/local/sbin', '/usr/sbin', '/sbin'];

/**
 * Runs the server until standard input ends, then removes its folder. The kernel closes that pipe however our
 * process dies, so this also works where an exit handler would never run.
 */
const SUPERVISOR = `
  folder=$1; shift
  exec 3<&0
  "$@" </dev/null 3<&- &
  server=$!
  { read -r _ <&3; kill "$server"; } >/dev/null 2>&1 &
  watcher=$!
  wait "$server" 2>/dev/null
  kill "$watcher" 2>/dev/null
  rm -rf "$folder"
`;

export interface DaemonPlace<PortName extends string> {
  /** A temporary folder that only this user can enter. It goes when the server does. */
  readonly folder: string;
  readonly ports: Readonly<Record<PortName, number>>;
}

export interface DaemonRecipe<PortName extends string> {
  readonly program: string;
  readonly debianPackage: string;
  /** A name for each TCP port that the server will listen on. */
  readonly ports: readonly PortName[];
  /** Writes the config, and gives the arguments. They must keep the server in the foreground and on `LOOPBACK`. */
  configure(place: DaemonPlace<PortName>): readonly string[] | Promise<readonly string[]>;
}

export interface Daemon<PortName extends string> extends DaemonPlace<PortName> {
  /** Resolves when the server and its folder are gone. It may be called again. */
  stop(): Promise<void>;
}

/** Starts a real server, and resolves when each of its ports takes connections. */
export async function startDaemon<PortName extends string>(recipe: DaemonRecipe<PortName>): Promise<Daemon<PortName>> {
  const program = findProgram(recipe.program, recipe.debianPackage);
  const ports = await freePorts(recipe.ports);
  const folder = await realpath(await mkdtemp(join(tmpdir(), `netyard-${recipe.program}-`)));
  let server: SupervisedServer | undefined;
  const stop = async (): Promise<void> => {
    await server?.stop();
    await rm(folder, { recursive: true, force: true });
  };
  try {
    server = new SupervisedServer(program, await recipe.configure({ folder, ports }), folder);
    for (const name of recipe.ports) await server.untilListening(ports[name]);
  } catch (error) {
    await stop();
    throw error;
  }
  return { folder, ports, stop };
}

/** The path of an installed program. A missing one fails with the line that installs it. */
export function findProgram(program: string, debianPackage: string): string {
  const folders = [...(process.env.PATH ?? '').split(delimiter).filter(Boolean), ...SERVER_FOLDERS];
  const path = folders.map((folder) => join(folder, program)).find(existsSync);
  if (path === undefined) throw new Error(`${program} is not installed. Run: sudo apt-get install ${debianPackage}`);
  return path;
}

class SupervisedServer {
  readonly #program: string;
  readonly #supervisor: ChildProcessWithoutNullStreams;
  readonly #ended: Promise<void>;
  #isRunning = true;
  #output = '';

  constructor(program: string, parameters: readonly string[], folder: string) {
    this.#program = program;
    // In a process group of its own, so that Ctrl-C cannot end the supervisor before it has cleaned up.
    this.#supervisor = spawn('/bin/sh', ['-c', SUPERVISOR, 'sh', folder, program, ...parameters], { detached: true });
    const note = (output: Buffer | Error): void => {
      this.#output = `${this.#output}${output}`.slice(-MAX_OUTPUT_LENGTH);
    };
    this.#supervisor.on('error', note);
    this.#supervisor.stdout.on('data', note);
    this.#supervisor.stderr.on('data', note);
    this.#ended = new Promise((resolve) => {
      this.#supervisor.once('close', () => {
        this.#isRunning = false;
        resolve();
      });
    });
  }

  async untilListening(port: number): Promise<void> {
    const deadlineMs = Date.now() + START_LIMIT_MS;
    while (!(await isListening(port))) {
      if (!this.#isRunning) throw new Error(`${this.#program} ended before it listened:\n${this.#output}`);
      if (Date.now() > deadlineMs) throw new Error(`${this.#program} does not listen on ${port}:\n${this.#output}`);
      await sleep(POLL_MS);
    }
  }

  async stop(): Promise<void> {
    this.#supervisor.stdin.destroy();
    const killGroup = (): boolean => process.kill(-(this.#supervisor.pid as number), 'SIGKILL');
    const lastResort = setTimeout(killGroup, STOP_LIMIT_MS);
    await this.#ended;
    clearTimeout(lastResort);
  }
}

/** All are held at once, so that no two are the same. */
async function freePorts<Name extends string>(names: readonly Name[]): Promise<Record<Name, number>> {
  const holders = names.map(() => createServer().listen(0, LOOPBACK));
  await Promise.all(holders.map((holder) => once(holder, 'listening')));
  const ports = holders.map((holder, index) => [names[index], (holder.address() as AddressInfo).port]);
  await Promise.all(holders.map((holder) => once(holder.close(), 'close')));
  return Object.fromEntries(ports);
}

function isListening(port: number): Promise<boolean> {
  return new Promise((resolve) => {
    const socket = connect(port, LOOPBACK, () => socket.destroy());
    socket.on('error', () => {}).on('close', (hadError) => resolve(!hadError));
  });
}
