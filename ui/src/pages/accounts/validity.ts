import type { ConnectedService } from '@/api';
import { dateTime } from '@/lib/format';
import type { Label } from '@/lib/labels';

/** Whether someone is signed in, and until when. */
export function validity(
  signIn: Pick<ConnectedService, 'state' | 'expires_at' | 'has_refresh_token'>,
): Label {
  if (signIn.state === 'waiting_for_user') return { text: 'Waiting for you to sign in', tone: 'attention' };
  if (signIn.state === 'signed_out') return { text: 'Signed out', tone: 'attention' };
  if (signIn.has_refresh_token) return { text: 'Signed in, renews by itself', tone: 'good' };
  if (!signIn.expires_at) return { text: 'Signed in, with no end date', tone: 'good' };
  return Date.parse(signIn.expires_at) > Date.now()
    ? { text: `Signed in until ${dateTime(signIn.expires_at)}`, tone: 'good' }
    : { text: `Ended ${dateTime(signIn.expires_at)}`, tone: 'attention' };
}
