import { Manager, type ManagerOptions } from '@netyard/core';
import { data } from '@netyard/data';
import { file } from '@netyard/file';
import { http } from '@netyard/http';
import { tcp } from '@netyard/tcp';
import { tls } from '@netyard/tls';
import { udp } from '@netyard/udp';
import { ws } from '@netyard/ws';

export * from '@netyard/core';
export * from '@netyard/data';
export * from '@netyard/file';
export * from '@netyard/http';
export * from '@netyard/tcp';
export * from '@netyard/tls';
export * from '@netyard/udp';
export * from '@netyard/ws';

/** A manager with every standard plugin, and then those in `options.plugins`. */
export function createManager(options: ManagerOptions = {}): Manager {
  const isWellFormed = typeof options === 'object' && options !== null && Array.isArray(options.plugins ?? []);
  // The manager has the words for what is wrong.
  if (!isWellFormed) return new Manager(options);
  return new Manager({
    ...options,
    plugins: [http(), tls(), file(), data(), tcp(), udp(), ws(), ...(options.plugins ?? [])],
  });
}
