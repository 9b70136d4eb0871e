// What has just changed?

const RANKINGS = {
  p_recent: [
    "What has just changed?",
    `Ranked by the chance that a new segment began in the last ${recentSteps} steps. Orange marks its most likely ` +
      "start, which may not yet count as the last change. Means and volatilities are those of one step.",
  ],
  last_change: ["What has just changed?", "Ranked by the time of the last change."],
  log_bayes_factor: ["Which series changed?", "Ranked by the evidence for a change."],
  p_value: ["Which series changed?", "Ranked by the p-value of no change."],
  sharpe: ["Series by series", "Sharpe ratios without volatility targeting, ranked by the posterior's."],
};

const meter = (p) =>
  p == null ? "–" : element("span", { class: "meter" }, chance(p), element("i", { style: `--share:${100 * p}%` }));
const shiftText = (ratio) => {
  if (ratio == null) return "–";
  if (Math.abs(ratio - 1) < 0.05) return "same";
  const [hue, text] = ratio > 1 ? ["warm", `▲ ×${ratio.toFixed(1)}`] : ["cool", `▼ ×${ratio.toFixed(2)}`];
  return element("span", { class: hue }, text);
};

const byName = new Map(universe.map((row) => [row.series, row]));
const nameColumn = {
  key: "series",
  label: "Series",
  class: "left",
  ascending: true,
  cell: ({ series }) =>
    element("button", { class: "name", title: series, click: () => openSeries(byName.get(series)) }, nameText(series)),
};

function rankingColumns() {
  const longest = greatest(data.sparklines.map((text) => text.length));
  // A test is about the whole span, of which the last values tell little.
  const hasSparklines = longest > 0 && record.command !== "test";
  const badges = (row) =>
    present([
      alerted.has(row.series) && "new alert",
      hasJustBegun(row) && "just begun",
      isAnalysed(row) ? hasEnded(row) && "ended" : "skipped",
    ]);
  const named = (row) => [nameColumn.cell(row), badges(row).map((text) => element("span", { class: "badge" }, text))];
  const minor = (key, label, format, hint) => ({ key, label, format, hint, class: "minor" });
  return [
    { ...minor("rank", "#", count), ascending: true },
    { ...nameColumn, cell: named },
    hasSparklines && {
      label: `Last ${longest} steps`,
      cell: sparkline,
      class: "left",
      hint: "The current segment is orange, if it began among them",
    },
    !hasSparklines && data.market && { label: "Changes over time", cell: changeStrip, class: "left" },
    { key: "p_recent", label: "Chance of a recent change", format: meter },
    { key: "probability", label: "Chance of a change", format: meter },
    { key: "log_bayes_factor", label: "Log Bayes factor", format: fixed },
    { key: "p_value", label: "p-value", ascending: true },
    {
      ...minor("q_value", "q-value", number, "The false discovery rate at which this series is called changed"),
      ascending: true,
    },
    { key: "time", label: "Most likely at", format: when },
    { key: "last_change", label: "Last change", format: when, hint: "In the most probable segmentation" },
    minor("shift", "Volatility at that change", shiftText, "After the last change, over before it"),
    minor("state", "State now", count),
    minor("states", "States", count),
    minor("mean", "Mean now", amount),
    minor("volatility", "Volatility now", amount, "Of one step"),
    minor("p_below", `Chance the mean is below ${record.options.below ?? 0}`, chance),
    minor("p_exceed", `Chance of exceeding ${record.options.exceed}`, chance),
    minor("changes", "Changes", count),
    ...SIGNALS.map(({ key, label }, place) => ({
      key: place ? `sharpe_${key}` : "sharpe",
      label,
      format: fixed,
      class: place > 1 ? "minor" : null,
    })),
    {
      key: "next_position",
      label: "Next position",
      format: signed,
      hint: "The posterior's, for the step after the last",
    },
  ];
}

function alertList() {
  if (!alerts.length) return null;
  const columns = [
    nameColumn,
    { key: "time", label: "Changed at", format: when },
    { key: "detected_at", label: "First seen", format: when },
    { key: "probability", label: "Chance", format: meter },
  ];
  const title =
    data.alerts.count > alerts.length
      ? `The newest ${count(alerts.length)} of ${count(data.alerts.count)} alerts`
      : `${plural(alerts.length, "alert")}, newest first`;
  return element(
    "details",
    { id: "alerts", open: newAlerts.length ? "" : null },
    element("summary", {}, title),
    grid("Alerts", columns, alerts, { pageSize: 6 }).node,
  );
}

function skippedList() {
  const skipped = universe.filter((row) => !isAnalysed(row));
  const columns = [
    nameColumn,
    { key: "status", label: "Status", format: words, class: "left", ascending: true },
    { key: "message", label: "Why", format: String, class: "prose", ascending: true },
  ];
  const title = element("summary", {}, `${plural(skipped.length, "series was", "series were")} skipped`);
  return (
    skipped.length > 0 && element("details", { id: "skipped" }, title, grid("Skipped series", columns, skipped).node)
  );
}

/** `onOrder` hears of the rows whenever a search or a sort changes them. */
function showUniverse(onOrder) {
  const [title, explanation] = RANKINGS[data.ranked_by] ?? ["The series", ""];
  byId("universe-title").textContent = title;
  byId("ranking-note").textContent = `${explanation} Choose a name for its charts, or a heading to sort.`;
  const ranking = grid("All series", rankingColumns(), universe, { onOrder });
  byId("ranking").append(ranking.node);
  byId("search").addEventListener("input", ({ target }) => {
    const wanted = target.value.trim().toLowerCase();
    ranking.filter((row) => row.series.toLowerCase().includes(wanted));
  });
  byId("universe").append(...present([alertList(), skippedList()]));
}
