export type Cell = string | number;

/** Lines of aligned columns. A column that holds a number is aligned to the right. */
export function formatTable(rows: readonly (readonly Cell[])[]): string[] {
  const columns = Array.from({ length: rows[0]?.length ?? 0 }, (_, index) => ({
    width: rows.reduce((width, row) => Math.max(width, String(row[index] ?? "").length), 0),
    numeric: rows.some((row) => /^-?[\d,.]+( ?(%|ms|s))?$/.test(String(row[index]))),
  }));
  return rows.map((row) =>
    columns
      .map(({ width, numeric }, index) => String(row[index] ?? "")[numeric ? "padStart" : "padEnd"](width))
      .join("  ")
      .trimEnd(),
  );
}
