export type JsonObject = Record<string, unknown>;

const { rawJSON } = JSON as { rawJSON?: (source: string) => unknown };

export const isObject = (value: unknown): value is JsonObject =>
  typeof value === 'object' && value !== null && !Array.isArray(value);

/** Keeps every digit of a long integer where the engine can, so that an id is shown and sent as it is. */
export function parseJson(text: string): unknown {
  if (!rawJSON || !/[^.\d]\d{16}|^-?\d{16}/.test(text)) return JSON.parse(text);
  return JSON.parse(text, (_, value: unknown, context?: { source?: string }) =>
    Number.isInteger(value) && !Number.isSafeInteger(value) && context?.source
      ? rawJSON(context.source)
      : value,
  );
}

export const pretty = (value: unknown) => JSON.stringify(value, null, 2);

export const same = (a: unknown, b: unknown) => JSON.stringify(a) === JSON.stringify(b);

/** The fields of `after` that differ from `before`. */
export function changedFields<T extends object>(before: T, after: T): Partial<T> {
  const changed = Object.entries(after).filter(([name, value]) => !same(value, before[name as keyof T]));
  return Object.fromEntries(changed) as Partial<T>;
}
