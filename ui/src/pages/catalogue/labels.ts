import type { CatalogueEntry, SignInKind } from '@/api';

const SIGN_IN: Record<SignInKind, string> = {
  none: 'No sign-in',
  oauth: 'Sign in with your browser',
  own_client: 'Needs your own OAuth app',
  api_key: 'Needs an API key',
  unknown: 'On the web',
};

export const whatItTakes = ({ url, sign_in }: CatalogueEntry) =>
  url ? SIGN_IN[sign_in] : 'Runs on this computer';
