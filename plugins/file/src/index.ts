import { definePlugin, type Plugin } from '@netyard/core';
import { checkFileOptions, type FileOptions } from './options.ts';

export type { FolderEntry } from './listing.ts';
export type { FileOptions } from './options.ts';

declare module '@netyard/core' {
  interface PluginOptions {
    file?: FileOptions;
  }
}

/** The `file:` scheme. It only reads, unless `file.writable` is set. */
export function file(): Plugin<FileOptions> {
  return definePlugin({
    name: 'file',
    schemes: { file: { target: 'local', io: ['zero-copy'] } },
    options: checkFileOptions,
    async create() {
      const { FileBackend } = await import('./backend.ts');
      return new FileBackend();
    },
  });
}
