import type { Sample } from './contender-process.ts';
import type { Results } from './race.ts';
import type { AnyScenario, Target } from './scenario.ts';

/** A row for each contender: its median rate, the spread, the ratio of medians, and its highest peak of memory. */
export function formatResults(scenario: AnyScenario, results: Results): string {
  const referenceRate = median(ratesOf(results.get(scenario.reference) ?? []));
  const rows = [...results].map(([contender, samples]) => {
    const rates = ratesOf(samples);
    const ratio = median(rates) / referenceRate;
    const megabytes = Math.max(...samples.map((sample) => sample.peakMegabytes));
    return [
      contender,
      whole(median(rates)),
      `${whole(Math.min(...rates))}–${whole(Math.max(...rates))}`,
      `${ratio.toFixed(2)}×`,
      `${whole(megabytes)} MB`,
      verdict(scenario.targets[contender] ?? {}, ratio, megabytes),
    ];
  });
  return align([['contender', `${scenario.unit}/s`, 'range', 'ratio', 'peak RSS', 'target'], ...rows]);
}

function verdict({ minRatio, maxMegabytes }: Target, ratio: number, megabytes: number): string {
  const outcome = (isMet: boolean): string => (isMet ? 'met' : 'MISSED');
  const parts: string[] = [];
  if (minRatio !== undefined) parts.push(`at least ${minRatio}×: ${outcome(ratio >= minRatio)}`);
  if (maxMegabytes !== undefined) parts.push(`under ${maxMegabytes} MB: ${outcome(megabytes < maxMegabytes)}`);
  return parts.join('; ');
}

function ratesOf(samples: readonly Sample[]): number[] {
  return samples.map((sample) => sample.rate);
}

function median(values: readonly number[]): number {
  const sorted = values.toSorted((left, right) => left - right);
  const middle = (sorted.length - 1) / 2;
  return ((sorted[Math.floor(middle)] as number) + (sorted[Math.ceil(middle)] as number)) / 2;
}

function whole(value: number): string {
  return Math.round(value).toLocaleString('en-US');
}

/** The first and last columns are words, and those between are figures. */
function align(rows: readonly (readonly string[])[]): string {
  const pad = (cell: string, column: number, row: readonly string[]): string => {
    const width = Math.max(...rows.map((other) => other[column]?.length ?? 0));
    return column === 0 || column === row.length - 1 ? cell.padEnd(width) : cell.padStart(width);
  };
  return rows.map((row) => row.map(pad).join('   ').trimEnd()).join('\n');
}
