// The embedded data. Tables arrive as an array per column; times are seconds, unless they are integers.

const data = JSON.parse(document.getElementById("data").textContent);
const { record } = data;
const recentSteps = record.options.recent ?? 20;

function rowsOf(table) {
  const names = Object.keys(table ?? {});
  const row = (_, place) => Object.fromEntries(names.map((name) => [name, table[name][place]]));
  return names.length ? table[names[0]].map(row) : [];
}

/** Text with a character per value, as numbers from 0 to 1, or null. */
const levelAt = (text, place) => (text.charCodeAt(place) >= 63 ? (text.charCodeAt(place) - 63) / 63 : null);
const levelsOf = (text) => Array.from(text, (_, place) => levelAt(text, place));

const hasValues = (values) => values?.some((value) => value != null) ?? false;
const finite = (value) => (Number.isFinite(value) ? value : null);
const sum = (values) => values.reduce((a, b) => a + b, 0);
const least = (values) => values.reduce((a, b) => Math.min(a, b ?? a), Infinity);
const greatest = (values) => values.reduce((a, b) => Math.max(a, b ?? a), -Infinity);

const alerts = rowsOf(data.alerts?.newest);
/** Those of the latest update. */
const newAlerts = record.update?.alerts ?? [];
const alerted = new Set(newAlerts.map((one) => one.series));
const shifts = new Map(
  rowsOf(data.latest_changes).map((one) => [one.series, one.volatility_after / one.volatility_before]),
);

/** One or two values cannot tell a new mean from a new volatility. */
const hasJustBegun = (row) => row.run_length != null && row.run_length < 3;
const UNKNOWN = { mean: null, volatility: null, p_below: null, p_exceed: null, shift: null };

/** Every series, in order of rank. */
const universe = rowsOf(data.summary).map((row, place) => {
  const shift = shifts.get(row.series);
  const known = { ...row, place, rank: place + 1, shift: shift > 0 && shift < Infinity ? shift : null };
  return hasJustBegun(row) ? { ...known, ...UNKNOWN } : known;
});
const isAnalysed = (row) => (row.status ?? "ok") === "ok";
const analysed = universe.filter(isAnalysed);

const lastTime = greatest(universe.map((row) => row.last_time));
/** Whether a series has missed, at its own pace, all the steps that count as recent. */
const hasEnded = ({ first_time, last_time, observations }) =>
  (lastTime - last_time) * (observations - 1) > recentSteps * (last_time - first_time);
