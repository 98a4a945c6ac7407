// Keeps the timeline in step with the view and the moment.

const FINDING_STYLES = ["accepted", "info", "warning", "error"];

const laneBounds = () => one("#lanes .axis svg").getBoundingClientRect();
const upright = (time) => `M${columnOf(time)} 0V20`;

/** Round times, far enough apart for their labels. */
function gridLines(pixels) {
  const milliseconds = data.tick * 1e3;
  const least = (view.width * milliseconds * 90) / Math.max(pixels, 220);
  const decade = 10 ** Math.floor(Math.log10(least));
  const step = decade * [1, 2, 5, 10].find((factor) => decade * factor >= least);
  const decimals = Math.max(0, -Math.floor(Math.log10(step) + 1e-9));
  const lines = [];
  for (let n = Math.ceil((view.start * milliseconds) / step); lines.length < 50; n++) {
    const time = (n * step) / milliseconds;
    if (time > view.end) break;
    lines.push({ time, text: `${(n * step).toFixed(decimals)} ms` });
  }
  return lines;
}

function drawAxis(lines, pixels) {
  const fits = ({ time, text }) =>
    (0.5 - Math.abs(view.shareOf(time) - 0.5)) * pixels > (text.length * CHARACTER_WIDTH) / 2;
  const labels = lines
    .filter(fits)
    .map(({ time, text }) => shape("text", { x: `${100 * view.shareOf(time)}%`, y: 15 }, text));
  one("#lanes .axis svg").replaceChildren(...labels);
}

function drawOverview() {
  const column = (time) => (COLUMNS * (time - FIRST)) / (LAST - FIRST);
  const findings = FINDING_STYLES.map((style) => {
    const links = all(`.finding.${style}`);
    return [`mark ${style}`, links.map((link) => `M${column(link.dataset.time)} 4V16`).join("")];
  });
  const shown = ["window", box(column(view.start), column(view.end), 0, 20)];
  one("#overview svg").replaceChildren(stretched([shown, ...findings]));
}

function drawTimeline() {
  const pixels = laneBounds().width;
  const lines = gridLines(pixels);
  const { subject } = view;
  const grid = ["grid", lines.map(({ time }) => upright(time)).join("")];
  const band = ["subject", subject && box(columnOf(subject.time), columnOf(subject.end), -2, 22)];
  const above = [
    ["chosen", moment.isExact ? "" : upright(moment.chosen)],
    ["cursor", upright(moment.time)],
  ];
  for (const lane of [...lanes, ...pins]) {
    const { paths, labels } = (lane.edges ? drawPin : drawMarks)(lane, pixels);
    const below = lane.edges || lane.part === subject?.part ? [grid, band] : [grid];
    lane.svg.replaceChildren(stretched([...below, ...paths, ...above]), ...labels);
  }
  drawAxis(lines, pixels);
  drawOverview();
  const [start, end] = [view.start, view.end].map((time) => formatTime(Math.round(time)));
  one("#range").textContent = `${start} to ${end} (${formatDuration(view.width)})`;
}

function startTimeline() {
  const summarised =
    lanes.some(({ marks }) => marks.some(isSummary)) ||
    pins.some(({ edges }) => edges.some((edge) => edge.level === BUSY));
  one("#summarised").hidden = !summarised;
  view.changed.listen(drawTimeline);
  moment.changed.listen(drawTimeline);
  addEventListener("resize", drawTimeline);
}
