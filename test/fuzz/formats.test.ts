import * as cbor from '../../addons/rest/src/formats/cbor.ts';
import * as xml from '../../addons/rest/src/formats/xml.ts';
import { fuzz } from './fuzz.ts';

/** The caller turns any error into `BAD_CONTENT`, but an allocation that fails would show that a limit is missing. */
const refuses = (error) => !/Invalid (typed )?array length|allocation failed/i.test(error.message);

fuzz('CBOR', {
  parse: (text) => cbor.decode(Buffer.from(text, 'latin1')),
  samples: [Buffer.from(cbor.encode({ a: [1, -2.5, 'text', null, { b: 2n ** 60n }] })).toString('latin1')],
  refuses,
  hard: [
    ['', '\x81', '\x01'],
    ['', '\xc2', '\x01'],
    ['\x5f', '\x41a', '\xff'],
  ],
});

fuzz('XML', {
  parse: (text) => xml.decode(Buffer.from(text), 'application/xml'),
  samples: ['<?xml version="1.0" encoding="utf-8"?><a b="c"><d>&amp;</d><d><![CDATA[e]]></d><!-- f --></a>'],
  refuses,
  hard: [
    ['', '<a>', ''],
    ['<a>', '<b/>', '</a>'],
  ],
});
