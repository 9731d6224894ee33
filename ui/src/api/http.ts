import { EventSourceParserStream } from 'eventsource-parser/stream';
import { parseJson } from '@/lib/json';
import { session } from './session.svelte';
import type { ErrorBody } from './types.generated';

export type Failure = Pick<ErrorBody, 'message'> & Partial<ErrorBody>;

/** A refusal by the gateway, or by a form before it asked the gateway. */
export class Refused extends Error {
  constructor(readonly failure: Failure) {
    super(failure.message);
  }
}

export function failureOf(error: unknown): Failure {
  if (error instanceof Refused) return error.failure;
  return { message: error instanceof Error ? error.message : String(error) };
}

const UNREACHABLE: Failure = {
  error_type: 'unreachable',
  message: 'Holdgate is not answering.',
  suggestion: 'Check that it is running, then try again.',
};

export interface Request {
  query?: Record<string, string | number | boolean | null | undefined>;
  body?: unknown;
  signal?: AbortSignal;
}

export async function send(method: string, path: string, { query = {}, body, signal }: Request = {}) {
  const url = new URL(path, location.origin);
  for (const [name, value] of Object.entries(query)) {
    if (value != null && value !== '') url.searchParams.set(name, String(value));
  }
  const token = session.token;
  const headers = new Headers();
  if (token) headers.set('authorization', `Bearer ${token}`);
  if (body !== undefined) headers.set('content-type', 'application/json');

  const response = await fetch(url, { method, headers, signal, body: JSON.stringify(body) }).catch(() => {
    throw new Refused(UNREACHABLE);
  });
  if (response.ok) return response;

  const failure: Failure | undefined = await response.json().catch(() => undefined);
  // A spent link says nothing about the session that is running.
  if (response.status === 401 && path !== '/api/v1/ui/sessions') session.end(token);
  throw new Refused(failure?.message ? failure : { message: `Holdgate answered ${response.status}.` });
}

export async function request<T>(method: string, route: string, options?: Request): Promise<T> {
  const text = await (await send(method, `/api/v1${route}`, options)).text();
  return (text ? parseJson(text) : undefined) as T;
}

/** The data of each server-sent event. */
export async function* eventsOf<T>(response: Response): AsyncGenerator<T> {
  if (!response.body) return;
  const reader = response.body
    .pipeThrough(new TextDecoderStream())
    .pipeThrough(new EventSourceParserStream())
    .getReader();
  // WebKit's streams cannot be iterated.
  for (let next = await reader.read(); !next.done; next = await reader.read()) {
    if (next.value.data) yield parseJson(next.value.data) as T;
  }
}
