const UNITS = ['B', 'KiB', 'MiB', 'GiB', 'TiB', 'PiB'];

/** At most 8 characters. */
export function formatBytes(bytes: number): string {
  let [amount, unit] = [bytes, 0];
  for (; amount >= 999.5 && unit < UNITS.length - 1; unit++) amount /= 1024;
  return `${amount.toFixed(unit > 0 && amount < 99.95 ? 1 : 0)} ${UNITS[unit]}`;
}

/** At most 7 characters: a time too long for that is of no interest. */
export function formatSeconds(seconds: number): string {
  const whole = Math.round(seconds);
  const twoDigits = (value: number): string => String(Math.floor(value) % 60).padStart(2, '0');
  if (whole < 10) return `${seconds.toFixed(1)}s`;
  if (whole < 60) return `${whole}s`;
  if (whole < 3600) return `${Math.floor(whole / 60)}m ${twoDigits(whole)}s`;
  return whole < 360_000 ? `${Math.floor(whole / 3600)}h ${twoDigits(whole / 60)}m` : 'days';
}

export function formatPercent(transferred: number, total: number): string {
  return `${total === 0 ? 100 : Math.min(Math.floor((transferred / total) * 100), 100)}%`;
}
