const HOUR = 3_600_000;

export const PERIODS = {
  hour: { label: 'Last hour', ms: HOUR, steps: 60 },
  day: { label: 'Last day', ms: 24 * HOUR, steps: 48 },
  week: { label: 'Last week', ms: 7 * 24 * HOUR, steps: 56 },
  month: { label: 'Last month', ms: 30 * 24 * HOUR, steps: 60 },
  year: { label: 'Last year', ms: 365 * 24 * HOUR, steps: 52 },
};

export type Period = keyof typeof PERIODS;

export const PERIOD_CHOICES = Object.entries(PERIODS).map(([value, { label }]) => ({
  value: value as Period,
  label,
}));

export const startOf = (period: Period) => new Date(Date.now() - PERIODS[period].ms).toISOString();
