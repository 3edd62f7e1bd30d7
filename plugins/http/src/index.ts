import { definePlugin, importDependency, type Plugin, type ReadonlyHeaders } from '@netyard/core';
import { contentCodingStage } from './content-coding.ts';
import { checkHttpOptions, type HttpOptions } from './options.ts';
import { learningFrom } from './site-state/learning.ts';
import { siteStateServices } from './site-state/services.ts';
import { siteStateStages } from './site-state/stages.ts';

export type { HttpOptions } from './options.ts';

declare module '@netyard/core' {
  interface PluginOptions {
    http?: HttpOptions;
  }

  interface ReplyAttributes {
    /** The header fields that came after the body. They are there once it has been read. */
    trailers?: ReadonlyHeaders;
    /** The headers of each `103 Early Hints` that came before the reply. */
    earlyHints?: readonly ReadonlyHeaders[];
  }
}

/** The `http:` and `https:` schemes, with cookies and HSTS. `https:` needs the TLS service of `@netyard/tls`. */
export function http(): Plugin<HttpOptions> {
  return definePlugin({
    name: 'http',
    schemes: {
      http: { target: 'networked', defaultPort: 80, cacheable: true, fetchable: true },
      https: { target: 'networked', defaultPort: 443, cacheable: true, fetchable: true, security: ['tls'] },
    },
    options: checkHttpOptions,
    provides: siteStateServices,
    stages: (services) => [...siteStateStages(services), contentCodingStage],
    async create(services) {
      const { HttpBackend } = await importDependency(() => import('./backend.ts'));
      return learningFrom(new HttpBackend(services), services);
    },
  });
}
