// Tabs, line feeds and the two selectors that emoji need are left alone.
const HIDDEN = /(?![\t\n]|\uFE0E|\uFE0F)[\p{Cc}\p{Zl}\p{Zp}\p{Default_Ignorable_Code_Point}\uFFF9-\uFFFB]/gu;

/** Spells out, as `<U+200B>`, each character that is invisible or that reorders its neighbours. */
export const visible = (text: string) =>
  text.replaceAll('\r\n', '\n').replace(HIDDEN, (hidden) => {
    const code = (hidden.codePointAt(0) ?? 0).toString(16).toUpperCase();
    return `<U+${code.padStart(4, '0')}>`;
  });

/** Only a web address may become a link. */
export const webLink = (url: string) => (/^https?:\/\//i.test(url) ? url : undefined);

export const lines = (text: string) =>
  text
    .split('\n')
    .map((line) => line.trim())
    .filter(Boolean);

export const words = (text: string) => text.split(/[\s,]+/).filter(Boolean);

export const contains = (text: string, part: string) =>
  text.toLowerCase().includes(part.trim().toLowerCase());
