// Draws one lane for the view. Shapes are in columns, so they stretch with the page and on paper.

const COLUMNS = 1000;
const [TOP, MIDDLE, BOTTOM] = [3, 10, 17];
const CHARACTER_WIDTH = 6.2;
const HATCH_STEP = 6;

const columnOf = (time) => Math.round(clamp(view.shareOf(time), -0.01, 1.01) * COLUMNS * 10) / 10;
const box = (left, right, top = TOP, bottom = BOTTOM) =>
  `M${left} ${top}H${right}V${bottom}H${left}Z`;

function shape(name, attributes, ...children) {
  const made = document.createElementNS("http://www.w3.org/2000/svg", name);
  for (const [key, value] of Object.entries(attributes)) made.setAttribute(key, value);
  made.append(...children);
  return made;
}

/** `paths` are pairs of a class and an outline. */
function stretched(paths) {
  const drawn = paths.filter(([, d]) => d).map(([name, d]) => shape("path", { class: name, d }));
  return shape("svg", { viewBox: `0 0 ${COLUMNS} 20`, preserveAspectRatio: "none" }, ...drawn);
}

function hatching(left, right) {
  let path = "";
  for (let x = Math.ceil(left / HATCH_STEP) * HATCH_STEP; x < right; x += HATCH_STEP) {
    const run = Math.min(HATCH_STEP, right - x);
    path += `M${x} ${BOTTOM}l${run} ${((TOP - BOTTOM) * run) / HATCH_STEP}`;
  }
  return path;
}

function label(texts, left, right, pixels, className = "") {
  const start = Math.max(left, 0);
  const room = (((Math.min(right, COLUMNS) - start) / COLUMNS) * pixels - 6) / CHARACTER_WIDTH;
  const text = texts.find((text) => text.length <= room);
  const place = { x: `${(100 * start) / COLUMNS}%`, dx: 4, y: 14, class: className };
  return text ? [shape("text", place, text)] : [];
}

/** Marks too narrow to tell apart become one. */
function boxesOf(marks) {
  const boxes = [];
  for (const mark of marks) {
    const [left, right, last] = [columnOf(mark.time), columnOf(mark.end), boxes.at(-1)];
    const narrow = right - left < 2.5;
    const alike =
      narrow && last?.narrow && [isSummary, isLateWord].every((is) => is(mark) === is(last.mark));
    if (alike && left - last.right < 1) {
      Object.assign(last, { right: Math.max(last.right, right), dense: true });
    } else boxes.push({ left, right, narrow, mark });
  }
  return boxes;
}

function drawMarks(lane, pixels) {
  const [outlines, labels] = [new Map(), []];
  let [hatch, labelledUntil] = ["", -Infinity];
  for (const { left, right, dense, mark } of boxesOf(marksBetween(lane, view.start, view.end))) {
    const late = isLateWord(mark) ? " late" : "";
    const name = `mark ${mark.kind}${dense && !isSummary(mark) ? " dense" : ""}${late}`;
    outlines.set(name, (outlines.get(name) ?? "") + box(left, right));
    if (isSummary(mark)) hatch += hatching(left, right);
    if (dense || left < labelledUntil) continue;
    labels.push(...label(textsOf(mark), left, right, pixels, isSummary(mark) ? "on-hatch" : ""));
    labelledUntil = right;
  }
  if (!lane.marks.length) {
    labels.push(...label(["none that the chip takes"], 0, COLUMNS, pixels, "none"));
  }
  return { paths: [...outlines, ["hatch", hatch]], labels };
}

/** Stretches of one level. Where edges are too close to draw, the level is "dense". */
function levelsOf(edges) {
  const first = Math.max(countLeading(edges, (edge) => edge.time <= view.start) - 1, 0);
  const stretches = [];
  for (let n = first; n < edges.length && edges[n].time <= view.end; n++) {
    const [left, right] = [columnOf(edges[n].time), columnOf(edges[n + 1]?.time ?? LAST)];
    const [last, level] = [stretches.at(-1), edges[n].level];
    const narrow = right - left < 1.5 && level !== BUSY;
    if (narrow && last?.narrow) Object.assign(last, { right, level: "dense" });
    else if (level === BUSY && last?.level === BUSY) last.right = right;
    else stretches.push({ left, right, narrow, level });
  }
  return stretches;
}

function drawPin({ edges }, pixels) {
  const paths = { highs: "", "mark dense": "", "mark merged": "", hatch: "", line: "" };
  const labels = [];
  let penDown = false;
  for (const { left, right, level } of levelsOf(edges)) {
    const isBand = level === "dense" || level === BUSY;
    if (level === BUSY) {
      paths.hatch += hatching(left, right);
      labels.push(...label(["summarised"], left, right, pixels, "on-hatch"));
    }
    if (isBand) paths[level === BUSY ? "mark merged" : "mark dense"] += box(left, right);
    else {
      const height = { [LOW]: BOTTOM, [HIGH]: TOP }[level] ?? MIDDLE;
      paths.line += `${penDown ? "V" : `M${left} `}${height}H${right}`;
      if (level === HIGH) paths.highs += box(left, right);
    }
    penDown = !isBand;
  }
  return { paths: Object.entries(paths), labels };
}
