type Cell = string | number | null | undefined;

function cell(value: Cell) {
  if (typeof value !== 'string') return String(value ?? '');
  // A spreadsheet would run text that starts like a formula.
  const text = /^\s*[=+\-@＝＋－＠]|^[\t\r\n]/.test(value) ? `'${value}` : value;
  return `"${text.replaceAll('"', '""')}"`;
}

/** RFC 4180, with the byte order mark by which Excel knows UTF-8. */
export const toCsv = <Row extends Partial<Record<Column, Cell>>, Column extends string>(
  columns: Column[],
  rows: Row[],
) =>
  `\uFEFF${[columns, ...rows.map((row) => columns.map((column) => cell(row[column])))].map((line) => `${line.join(',')}\r\n`).join('')}`;
