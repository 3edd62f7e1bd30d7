import fc from 'fast-check';
import { expect, test } from 'vitest';
import { AnswerParser } from '../../plugins/ftp/src/answers.ts';
import { entriesIn } from '../../plugins/ftp/src/entries.ts';
import { fuzz, holds, withCode } from './fuzz.ts';

const ANSWERS = '220-Welcome\r\n 220 not yet\r\n220 Ready\r\n331 Password\n230\r\n';

function answersIn(...pieces) {
  const parser = new AnswerParser('secret');
  return pieces.flatMap((piece) => [...parser.push(Buffer.from(piece, 'latin1'))]);
}

fuzz('FTP replies', {
  parse: answersIn,
  samples: [ANSWERS],
  refuses: withCode('PROTOCOL_ERROR'),
  check: (answers) => expect(answers.every(({ summary }) => /^[1-5]\d\d[ -~]{0,197}$/.test(summary))).toBe(true),
});

test('FTP replies are the same wherever their packets end', () => {
  holds(fc.array(fc.nat(ANSWERS.length)), (places) => {
    const cuts = [0, ...places.sort((one, other) => one - other)];
    const pieces = cuts.map((start, index) => ANSWERS.slice(start, cuts[index + 1]));
    expect(answersIn(...pieces)).toEqual(answersIn(ANSWERS));
  });
});

fuzz('lines of an FTP listing', {
  parse: (line) => entriesIn(line, Date.UTC(2030, 0)),
  samples: [
    '-rw-r--r--    1 ada      staff        1234 Jan 31 12:00 a b.txt',
    'lrwxrwxrwx 1 0 0 4 2020-01-31 12:00 link -> there',
    '01-31-20  12:00PM       <DIR>          folder',
    'type=file;size=12;modify=20200131120000.5; a.txt',
  ],
  check: (entries = []) => expect(entries.every(({ name, size }) => !name.includes('/') && size >= 0)).toBe(true),
  // A longer line is refused before it gets here.
  length: 4096,
  hard: [
    ['-rw-r--r-- 1 ', 'a ', ''],
    ['-rw-r--r-- 1 ', '1 ', ''],
    ['-rw-r--r-- ', '1', ''],
    ['-rw-r--r-- 1', ' ', 'a'],
  ],
});
