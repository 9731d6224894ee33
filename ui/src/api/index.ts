export * as api from './routes';
export { failureOf, Refused, type Failure } from './http';
export type * from './types.generated';
