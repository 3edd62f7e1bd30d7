// Prints the titles of a feed while it is still arriving: npx tsx examples/rss-reader.ts URL
import { createManager } from 'netyard';
import { SaxesParser } from 'saxes';

const parser = new SaxesParser();
const openTags: string[] = [];
let title = '';

function onText(text: string): void {
  if (openTags.slice(-2).join('/') === 'item/title') title += text;
}

parser.on('opentag', ({ name }) => openTags.push(name));
parser.on('text', onText);
parser.on('cdata', onText);
parser.on('closetag', () => {
  if (openTags.pop() !== 'item') return;
  console.log(title.trim());
  title = '';
});

const net = createManager();
const reply = await net.get(process.argv[2] ?? '');
// A chunk may end in the middle of a character, so the decoder keeps its state.
const decoder = new TextDecoder();
for await (const chunk of reply) parser.write(decoder.decode(chunk, { stream: true }));
parser.close();
await net.close();
