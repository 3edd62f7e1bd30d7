import { invalid, refuseOptions } from './error.ts';
import { createList, type List } from './list.ts';
import type { CallOptions, ListOptions, ResourceOptions, Target } from './options.ts';
import { escapeSegment, fillPath, type Id } from './path.ts';
import { checkSchema } from './schema.ts';
import type { Transport } from './transport.ts';

type ItemOptions = Omit<CallOptions, keyof Target<unknown> | 'body'>;

/** A collection and its items. A change gives the item, or undefined if the server sends none back. */
export interface Resource<Item, Input = Partial<Item>> {
  list(options?: Omit<ListOptions, keyof Target<unknown>>): List<Item>;
  get(id: Id, options?: ItemOptions): Promise<Item>;
  /** Sends a POST to the collection. */
  create(item: Input, options?: ItemOptions): Promise<Item | undefined>;
  /** Sends a PATCH. */
  update(id: Id, changes: Partial<Input>, options?: ItemOptions): Promise<Item | undefined>;
  /** Sends a PUT. */
  replace(id: Id, item: Input, options?: ItemOptions): Promise<Item | undefined>;
  remove(id: Id, options?: ItemOptions): Promise<void>;
  /** A collection under one item. It inherits every option but `schema`. */
  resource<Child = unknown, ChildInput = Partial<Child>>(
    id: Id,
    path: string,
    options?: ResourceOptions<Child>,
  ): Resource<Child, ChildInput>;
}

export function createResource<Item, Input>(
  parent: Transport,
  template: string,
  { params, schema, ...defaults }: ResourceOptions<Item> = {},
): Resource<Item, Input> {
  checkSchema(schema, 'schema');
  const transport = parent.extend(defaults);
  const path = fillPath(template, params);
  if (/[?#]/.test(path)) throw invalid('the path of a resource cannot have a query. Pass "query" to each call.');
  const ending = path.endsWith('/') ? '/' : '';
  const stemOf = (id: Id): string => `${path}${ending ? '' : '/'}${escapeSegment(id, 'id')}`;
  const callItem = async (method: string, id: Id, options: CallOptions<Item>): Promise<Item> =>
    (await transport.call(method, stemOf(id) + ending, options)).data;

  return {
    list: (options) => createList(transport, path, { ...checked(options), schema }),
    get: (id, options) => callItem('GET', id, { ...checked(options), schema }),
    create: async (body, options) => (await transport.call('POST', path, { ...checked(options), schema, body })).data,
    update: (id, body, options) => callItem('PATCH', id, { ...checked(options), schema, body }),
    replace: (id, body, options) => callItem('PUT', id, { ...checked(options), schema, body }),
    async remove(id, options = {}) {
      await callItem('DELETE', id, checked(options));
    },
    resource: (id, child, options) => createResource(transport, `${stemOf(id)}/${child.replace(/^\//, '')}`, options),
  };
}

function checked<Options extends object | undefined>(options: Options): Options {
  refuseOptions(options, ['schema', 'body'], "a resource's call: the schema is the resource's, and a body an argument");
  return options;
}
