const KEY = 'holdgate.session';

let token = sessionStorage.getItem(KEY);
let active = $state(token !== null);

/** The page's bearer token. It lasts as long as the tab. */
export const session = {
  get token() {
    return token;
  },
  get active() {
    return active;
  },
  begin(next: string) {
    sessionStorage.setItem(KEY, next);
    token = next;
    active = true;
  },
  /** A late refusal of an earlier token ends nothing. */
  end(refused: string | null) {
    if (refused !== token) return;
    sessionStorage.removeItem(KEY);
    token = null;
    active = false;
  },
};
