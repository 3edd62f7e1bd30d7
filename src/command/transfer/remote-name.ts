import { extname } from 'node:path';
import { unescape as percentDecode } from 'node:querystring';

const FALLBACK_NAME = 'download';
/** What would lead to another folder, what some system forbids, and what would disguise the name. */
const FORBIDDEN = /[/\\<>:"|?*\p{Cc}\p{Bidi_Control}\p{Zl}\p{Zp}]/gu;

/** Gives the names for `-O`. Within one run no two are the same, so that no download replaces another. */
export class RemoteNames {
  /** In lower case, since some file systems know no other. Each has the last number that was tried for it. */
  readonly #taken = new Map<string, number>();

  take(url: URL | undefined): string {
    const wanted = (url && nameIn(url)) || FALLBACK_NAME;
    let number = this.#taken.get(wanted.toLowerCase()) ?? 0;
    while (this.#taken.has(numbered(wanted, number).toLowerCase())) number++;
    const name = numbered(wanted, number);
    this.#taken.set(name.toLowerCase(), 0).set(wanted.toLowerCase(), number);
    return name;
  }
}

/** It is neither hidden nor like a flag. */
function nameIn({ pathname }: URL): string {
  const last = pathname.startsWith('/') ? pathname.split('/').findLast((segment) => segment !== '') : undefined;
  return percentDecode(last ?? '')
    .normalize()
    .replace(FORBIDDEN, '_')
    .replace(/^[\s.-]+|[\s.]+$/g, '');
}

function numbered(name: string, number: number): string {
  const extension = /\.tar\.\w+$/i.exec(name)?.[0] ?? extname(name);
  return number === 0 ? name : `${name.slice(0, name.length - extension.length)} (${number})${extension}`;
}
