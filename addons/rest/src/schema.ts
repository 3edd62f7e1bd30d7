import { check, type Reply, redactUrl } from '@netyard/core';
import type { StandardSchemaV1 } from '@standard-schema/spec';
import { printable, RestError } from './error.ts';
import type { Schema } from './options.ts';

const MAX_NAMED_FIELDS = 5;

export const checkSchema = check.that<Schema | undefined>(
  'a Standard Schema validator, such as one of zod or valibot',
  (value) => value === undefined || typeof (value as Schema | null)?.['~standard']?.validate === 'function',
);

/** Gives what `schema` makes of `body`. `subject` names the part of the reply that it is. */
export async function validate<Value>(
  schema: Schema<Value> | undefined,
  body: unknown,
  reply: Reply,
  subject = 'the reply',
): Promise<Value> {
  if (schema === undefined) return body as Value;
  const result = await schema['~standard'].validate(body);
  if (!result.issues) return result.value;
  const { url } = reply;
  const message = `${subject} from ${redactUrl(url)} ${describeMismatch(result.issues)}`;
  throw new RestError('BAD_CONTENT', message, { url, reply, body, issues: result.issues });
}

/** Names the fields only. A validator's own message may quote the value, which may be a secret. */
export function describeMismatch(issues: readonly StandardSchemaV1.Issue[]): string {
  const fields = [...new Set(issues.map(fieldOf))];
  const more = fields.length > MAX_NAMED_FIELDS ? ' and more' : '';
  return `does not match its schema at ${fields.slice(0, MAX_NAMED_FIELDS).join(', ')}${more}`;
}

function fieldOf({ path = [] }: StandardSchemaV1.Issue): string {
  const names = Array.from(path, (step) => String(typeof step === 'object' ? step.key : step));
  return names.length === 0 ? 'the top level' : `"${printable(names.join('.'))}"`;
}
