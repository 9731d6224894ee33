/** An attachment for an answer that may appear below the fold. */
export const reveal = (element: Element) => element.scrollIntoView({ block: 'nearest' });
