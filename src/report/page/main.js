// The page's head and foot, and the order of its parts.

function showHeader() {
  const first = least(universe.map((row) => row.first_time));
  const subject =
    { backtest: "Backtest", regimes: "Regimes", test: "Tests for a change" }[record.command] ?? "Changepoints";
  document.title = byId("title").textContent = Number.isFinite(lastTime)
    ? `${subject} to ${hasCalendar ? "" : "time "}${when(lastTime)}`
    : subject;
  const { model, method, transform } = record.options;
  const files = record.inputs.map((input) => input.split(/[\\/]/).at(-1));
  byId("subtitle").textContent = present([
    files.length > 2 ? `${files[0]} and ${count(files.length - 1)} more` : files.join(", "),
    Number.isFinite(first) && `from ${when(first)}`,
    transform !== "none" && transform,
    model && `model ${model}`,
    method && `method ${method}`,
  ]).join(" · ");
  const tally = (label, key, test, rows = analysed) =>
    hasValues(data.summary[key]) && [label, count(rows.filter((row) => row[key] != null && test(row[key])).length)];
  const living = analysed.filter((row) => !hasEnded(row));
  byId("figures").append(
    ...figures([
      [data.portfolio ? "Series traded" : "Series analysed", count(analysed.length)],
      tally("Likely to have just changed", "p_recent", (p) => p > 0.5, living),
      tally("Likely to have changed", "probability", (p) => p > 0.5),
      tally("Changed, at a 5% false discovery rate", "q_value", (q) => q <= 0.05),
      hasValues(data.summary.changes) && ["Changes in all", count(sum(data.summary.changes))],
      data.portfolio && ["Traded from", when(data.portfolio.steps.time[0])],
      data.portfolio && ["The posterior's rule", record.options.rule],
      record.update && ["New alerts", count(newAlerts.length)],
      record.skipped > 0 && ["Skipped", count(record.skipped)],
    ]),
  );
}

function showRun() {
  const isSet = ([, value]) => value != null && value !== false && value.length !== 0;
  const options = Object.entries(record.options)
    .filter(isSet)
    .map(([name, value]) => `${name} ${JSON.stringify(value)}`);
  const lines = [
    record.warnings.map((warning) => `Warning: ${warning}`),
    `riftscan ${record.version} ${record.command}, on ${record.device}: ${plural(record.observations, "observation")}.`,
    record.reading,
    `Options: ${options.join(", ")}`,
  ];
  byId("run").append(...present(lines).map((line) => note(line)));
  if (!record.warnings.length) return;
  byId("run").firstChild.append(element("span", { class: "badge" }, plural(record.warnings.length, "warning")));
  byId("figures").after(byId("run"));
}

showHeader();
showRun();
if (data.portfolio) showPortfolio();
const heatMap = data.market && analysed.length > 1 ? showMarket(data.market) : null;
showUniverse((rows) => heatMap?.show(rows));
if (universe.length) showSeries(universe[data.opening ?? 0]);
