import { byClient, byPlace, pictures } from 'virtual:marks';

const own = (table: Partial<Record<string, string>>, key?: string | null) =>
  key && Object.hasOwn(table, key) ? table[key] : undefined;

export function pictureOf(mark?: string | null) {
  const svg = own(pictures, mark);
  return svg && `data:image/svg+xml,${encodeURIComponent(svg)}`;
}

export const clientPicture = (id: string) => pictureOf(own(byClient, id));

/** By where a server is, not by its name, so that nobody borrows a logo. */
export function serverPicture({ url, args }: { url?: string | null; args?: string[] | null }) {
  const places = url ? [url.split('/')[2]] : (args ?? []).map((arg) => arg.replace(/(.)@.*/, '$1'));
  return pictureOf(places.map((place) => own(byPlace, place)).find(Boolean));
}
