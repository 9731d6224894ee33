import {
  api,
  failureOf,
  type Failure,
  type LoginInput,
  type LoginStarted,
  type Server,
  type SignIn,
} from '@/api';
import { live, toast } from '@/state';

/** At most one of these is set. */
export const signInDialog = $state<{
  /** The correlation id of a sign-in whose link the person must open themselves. */
  link?: string;
  browserError?: string | null;
  failed?: { server: Server; failure: Failure };
}>({});

type Opened = Pick<LoginStarted, 'browser_opened' | 'browser_error'>;

async function showOpened(id: string, { browser_opened, browser_error }: Opened) {
  if (browser_opened) return toast.say('Check your browser.', 'Finish signing in there, then come back.');
  await live.refresh();
  Object.assign(signInDialog, { link: id, browserError: browser_error });
}

export async function showStarted(started: LoginStarted) {
  if (started.auth_url) await showOpened(started.correlation_id, started);
  else toast.say(started.message);
}

export async function openSignIn({ correlation_id: id }: Pick<SignIn, 'correlation_id'>) {
  await showOpened(id, await api.signIns.open(id));
}

/** Starts a sign-in, or goes on with the one that is under way. */
export async function startOrResume(server: Server, whose: LoginInput) {
  try {
    await showStarted(await api.signIns.start(server.id, whose));
  } catch (error) {
    const { error_type, correlation_id } = failureOf(error);
    if (error_type !== 'flow_in_progress' || !correlation_id) throw error;
    await openSignIn({ correlation_id });
  }
}

export async function signInTo(server: Server, whose: LoginInput = { workspace: server.workspace }) {
  try {
    await startOrResume(server, whose);
  } catch (error) {
    signInDialog.failed = { server, failure: failureOf(error) };
  }
}
