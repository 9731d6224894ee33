import { getContext, setContext } from 'svelte';
import { Refused, type Failure } from '@/api';

/** How a form and its fields agree on who shows a failure. */
export interface FormContext {
  /** Returns what takes the field out again. */
  register(name: string): () => void;
  failureOf(name: string): Failure | undefined;
}

const KEY = Symbol('form');

export const provideForm = (form: FormContext) => setContext(KEY, form);
export const enclosingForm = () => getContext<FormContext | undefined>(KEY);

/** Refuses a form as the gateway would, marking one field. */
export function refuse(field: string, message: string): never {
  throw new Refused({ field, message });
}

export function required(field: string, text: string, message = 'Fill this in.') {
  return text.trim() || refuse(field, message);
}

/** An empty field is zero, which the gateway reads as "not set". */
export function wholeNumber(field: string, text: string) {
  const digits = text.replace(/[\s_]|,(?=\d{3}\b)/g, '');
  if (!/^\d*$/.test(digits)) refuse(field, 'Enter a whole number, such as 30.');
  if (Number(digits) >= 2 ** 32) refuse(field, 'This number is too large.');
  return Number(digits);
}
