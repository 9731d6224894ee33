// A tool's input schema as form fields, and their text as arguments. A schema comes from a server, so
// nothing about its shape is assumed.
import { refuse } from '@/components';
import { isObject, parseJson, type JsonObject } from '@/lib/json';

export interface Parameter {
  name: string;
  description: string;
  required: boolean;
  /** Whatever is no plain value is typed as JSON. */
  kind: 'string' | 'number' | 'integer' | 'json';
  /** The JSON of each value that it may have, if they are few. */
  options?: string[];
  placeholder?: string;
}

export function parametersOf(schema: unknown): Parameter[] {
  if (!isObject(schema) || !isObject(schema.properties)) return [];
  const required: unknown[] = Array.isArray(schema.required) ? schema.required : [];
  return Object.entries(schema.properties)
    .map(([name, property]) => describe(name, isObject(property) ? property : {}, required.includes(name)))
    .sort((a, b) => Number(b.required) - Number(a.required));
}

function describe(name: string, property: JsonObject, required: boolean): Parameter {
  const { type, enum: listed } = withoutNull(property);
  const values: unknown[] | undefined = Array.isArray(listed)
    ? listed
    : type === 'boolean'
      ? [true, false]
      : undefined;
  const { description, default: fallback } = property;
  const shape = type === 'array' ? '[ ]' : type === 'object' ? '{ }' : undefined;
  return {
    name,
    required,
    description: typeof description === 'string' ? description : '',
    kind: !values && (type === 'string' || type === 'number' || type === 'integer') ? type : 'json',
    options: values && [...new Set(values.map((value) => JSON.stringify(value)))],
    placeholder:
      fallback == null ? shape : typeof fallback === 'string' ? fallback : JSON.stringify(fallback),
  };
}

/** Reads "a string or null" as a string. */
function withoutNull(property: JsonObject): JsonObject {
  const { type, anyOf } = property;
  const variants: unknown[] = Array.isArray(type)
    ? type.map((one) => ({ ...property, type: one }))
    : Array.isArray(anyOf)
      ? anyOf
      : [];
  const [only, ...others] = variants.filter(isObject).filter((variant) => variant.type !== 'null');
  return only && others.length === 0 ? only : property;
}

export function readJson(field: string, text: string) {
  try {
    return parseJson(text);
  } catch (error) {
    return refuse(field, `This is not JSON. ${error instanceof Error ? error.message : ''}`);
  }
}

function read({ name, kind }: Parameter, text: string) {
  const field = `arguments.${name}`;
  if (kind === 'string') return text;
  if (kind === 'json') return readJson(field, text);
  if (kind === 'integer' && /^-?[1-9]\d*$/.test(text.trim())) return parseJson(text.trim());
  const value = text.trim() ? Number(text) : NaN;
  if (kind === 'integer' && !Number.isInteger(value)) refuse(field, 'Enter a whole number.');
  return Number.isFinite(value) ? value : refuse(field, 'Enter a number, such as 2.5.');
}

/** An empty field is left out. */
export function argumentsFrom(parameters: Parameter[], texts: ReadonlyMap<string, string>): JsonObject {
  const entries = parameters.flatMap((parameter) => {
    const text = texts.get(parameter.name);
    return text ? [[parameter.name, read(parameter, text)]] : [];
  });
  return Object.fromEntries(entries);
}
