// Prints the newest books of a Django REST framework API: npx tsx examples/rest-client.ts BASE_URL [COUNT]
import { createClient, RestError } from '@netyard/rest';
import { createManager } from 'netyard';
import { z } from 'zod';

const [baseUrl = '', count = '10'] = process.argv.slice(2);
const Book = z.object({ title: z.string(), year: z.number() });

const net = createManager();
const books = createClient(net, { baseUrl, convention: 'django' }).resource('books/', { schema: Book });

try {
  for await (const book of books.list({ sort: '-year' }).range(0, Number(count))) console.log(book.year, book.title);
} catch (error) {
  if (!(error instanceof RestError)) throw error;
  console.error(error.problem?.detail ?? error.message);
  process.exitCode = 1;
} finally {
  await net.close();
}
