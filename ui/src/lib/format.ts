const wholeNumber = new Intl.NumberFormat('en');
const roughNumber = new Intl.NumberFormat('en', { maximumSignificantDigits: 2 });
const relative = new Intl.RelativeTimeFormat('en', { numeric: 'auto' });
const conjunction = new Intl.ListFormat('en');
// A webview under the POSIX locale reports a language that Intl refuses.
const locale = /^[a-z]{2,3}(-[a-z\d]+)*$/i.test(navigator.language) ? navigator.language : 'en';
const timeOfDay = new Intl.DateTimeFormat(locale, { timeStyle: 'medium' });
const dayAndTime = new Intl.DateTimeFormat(locale, {
  month: 'short',
  day: 'numeric',
  hour: 'numeric',
  minute: '2-digit',
});

export const number = (value: number) => wholeNumber.format(value);
export const roughly = (value: number) => roughNumber.format(value);
export const count = (value: number, noun: string) => `${number(value)} ${noun}${value === 1 ? '' : 's'}`;
export const listOf = (names: string[]) => conjunction.format(names);
export const dateTime = (time: string | number) => dayAndTime.format(new Date(time));

/** The time of day for today, with the date for any other day. */
export function moment(time: string) {
  const date = new Date(time);
  return (date.toDateString() === new Date().toDateString() ? timeOfDay : dayAndTime).format(date);
}

const UNITS = [
  ['day', 86_400],
  ['hour', 3600],
  ['minute', 60],
] as const;

export function fromNow(time: string, now: number) {
  const seconds = (Date.parse(time) - now) / 1000;
  const unit = UNITS.find(([, length]) => Math.abs(seconds) >= length);
  if (unit) return relative.format(Math.round(seconds / unit[1]), unit[0]);
  return seconds > 1 ? 'within a minute' : 'just now';
}

export function duration(ms: number) {
  if (ms < 1) return '<1 ms';
  if (ms < 1000) return `${Math.round(ms)} ms`;
  if (ms < 60_000) return `${(ms / 1000).toFixed(1)} s`;
  return countdown(ms);
}

export function countdown(ms: number) {
  const seconds = Math.max(0, Math.round(ms / 1000));
  return seconds < 60 ? `${seconds} s` : `${Math.floor(seconds / 60)} min ${seconds % 60} s`;
}
