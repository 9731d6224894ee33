/** Made by `scripts/marks.ts`. */
declare module 'virtual:marks' {
  /** The SVG of each mark. */
  export const pictures: Partial<Record<string, string>>;
  /** The mark of a host, or of a package. */
  export const byPlace: Partial<Record<string, string>>;
  export const byClient: Partial<Record<string, string>>;
}
