import { runInNewContext } from 'node:vm';
import fc from 'fast-check';
import { describe, test } from 'vitest';
import { FUZZ_RUNS, SEED } from '../faults/size.ts';

/** Linear work on the longest input takes milliseconds, and quadratic work takes many times this. */
const HANG_MS = 5000;
const LONGEST_HEADER = 256 * 1024;
const MARKS = [...' \t\r\n,;=:"\'\\/<>[]@#%&?*.-01a\0\xa0\xff', '\\"', '%2', '99999999999999999999'];

export function holds(...property) {
  return fc.assert(fc.property(...property), { seed: SEED, numRuns: FUZZ_RUNS });
}

/** A sample after a few cuts and insertions. Such text gets further into a parser than noise does. */
export function damaged(samples) {
  const insertion = fc.oneof(fc.constantFrom('', ...MARKS, ...samples), fc.string({ unit: 'binary', maxLength: 3 }));
  const edits = fc.array(fc.tuple(fc.nat(), fc.nat(6), insertion), { maxLength: 5 });
  return fc.tuple(fc.constantFrom(...samples), edits).map(([sample, changes]) => changes.reduce(edit, sample));
}

function edit(text, [place, cut, insertion]) {
  const start = place % (text.length + 1);
  return text.slice(0, start) + insertion + text.slice(start + cut);
}

/** A sample in which a few characters are to repeat, and then something that may undo the match. */
function stretched(samples) {
  const parts = [
    fc.constantFrom(...samples),
    fc.nat(),
    fc.nat(4),
    fc.constantFrom(...MARKS),
    fc.constantFrom(...MARKS),
  ];
  return fc.tuple(...parts, fc.boolean()).map(([sample, place, width, mark, stop, keepsRest]) => {
    const start = place % sample.length;
    const unit = sample.slice(start, start + width) || mark;
    return [sample.slice(0, start), unit, stop + (keepsRest ? sample.slice(start) : '')];
  });
}

/**
 * Tests that `parse` throws only what `refuses` allows, and does not hang. `check` asserts what holds of any result.
 * `hard` lists long inputs that chance might miss, as `[start, what repeats, end]`.
 */
export function fuzz(name, { parse, samples, refuses = () => false, check, hard = [], length = LONGEST_HEADER }) {
  const attempt = (text) => {
    let result: unknown;
    try {
      result = parse(text);
    } catch (error) {
      if (refuses(error)) return;
      throw error;
    }
    check?.(result, text);
  };
  const attemptLong = ([start, unit, end]) => {
    const text = start + unit.repeat(length / unit.length) + end;
    // Unlike a test's own timeout, this one can interrupt a regular expression.
    runInNewContext('run()', { run: () => attempt(text) }, { timeout: HANG_MS });
  };

  describe(name, { timeout: 60_000 + FUZZ_RUNS * 100 }, () => {
    test('takes its samples, and reads or refuses damaged ones', () => {
      for (const sample of samples) parse(sample);
      holds(damaged(samples), attempt);
    });

    test('does not hang on long input', () => {
      const numRuns = hard.length + Math.ceil(FUZZ_RUNS / 20);
      const examples = hard.map((example) => [example]);
      fc.assert(fc.property(stretched(samples), attemptLong), { seed: SEED, numRuns, examples, endOnFailure: true });
    });
  });
}

export const withCode =
  (...codes) =>
  (error) =>
    codes.includes(error?.code);
