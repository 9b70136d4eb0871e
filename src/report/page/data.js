// The embedded data. Tables arrive as an array per column; times are seconds, unless they are integers.

const data = JSON.parse(document.getElementById("data").textContent);
const { record } = data;

function rowsOf(table) {
  const names = Object.keys(table ?? {});
  const row = (_, place) => Object.fromEntries(names.map((name) => [name, table[name][place]]));
  return names.length ? table[names[0]].map(row) : [];
}

/** Text with a character per value, as numbers from 0 to 1, or null. */
const levelAt = (text, place) => (text.charCodeAt(place) >= 63 ? (text.charCodeAt(place) - 63) / 63 : null);
const levelsOf = (text) => Array.from(text, (_, place) => levelAt(text, place));

const hasValues = (values) => values?.some((value) => value != null) ?? false;
const least = (values) => values.reduce((a, b) => Math.min(a, b ?? a), Infinity);
const greatest = (values) => values.reduce((a, b) => Math.max(a, b ?? a), -Infinity);

const alerts = rowsOf(data.alerts?.newest);
/** Those of the latest update. */
const newAlerts = record.update?.alerts ?? [];
const alerted = new Set(newAlerts.map((one) => one.series));
const shifts = new Map(
  rowsOf(data.latest_changes).map((one) => [one.series, one.volatility_after / one.volatility_before]),
);

/** Every series, in order of rank. */
const universe = rowsOf(data.summary).map((row, place) => {
  const shift = shifts.get(row.series);
  return { ...row, place, rank: place + 1, shift: shift > 0 && shift < Infinity ? shift : null };
});
const isAnalysed = (row) => (row.status ?? "ok") === "ok";
const analysed = universe.filter(isAnalysed);
