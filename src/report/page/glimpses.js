// The small pictures that every series has.

/** The last values, with the most probable current segment in colour if it began among them. */
function sparkline(row, width = 150, height = 24) {
  const levels = levelsOf(data.sparklines[row.place]);
  return (
    levels.length > 1 &&
    sketch("The latest values", width, height, (context) => {
      const stroke = (from, to, hue) => {
        context.beginPath();
        for (let step = from; step < to; step++) {
          if (levels[step] != null)
            context.lineTo(1 + ((width - 2) * step) / (levels.length - 1), 1 + (height - 2) * (1 - levels[step]));
        }
        Object.assign(context, { strokeStyle: colour(hue), lineWidth: 0.9, lineJoin: "round" });
        context.stroke();
      };
      const start = row.run_length < levels.length ? levels.length - row.run_length : levels.length;
      stroke(0, start, "values");
      stroke(start - 1, levels.length, "warm");
    })
  );
}

/** When the series changed, over the whole span. */
function changeStrip(row, width = 150, height = 16) {
  const levels = levelsOf(data.market.chances[row.place]);
  return sketch("Changes over time", width, height, (context) => {
    context.fillStyle = colour("cell");
    context.fillRect(0, 0, width, height);
    levels.forEach((level, period) => {
      context.fillStyle = colour("warm", level ?? 0);
      context.fillRect((width * period) / levels.length, 0, Math.max(1, width / levels.length), height);
    });
  });
}
