// Unpacks the lanes and the pins, and finds things in them.

const [LOW, HIGH, BUSY, LEVELS] = [0, 1, 4, 5];
const ACCESS_KINDS = ["write", "read", "dropped"];

function unpackMarks(packed, noun) {
  let [time, reach] = [0, -Infinity];
  return packed.map(([distance, length, count, ...places]) => {
    const [kind, ...texts] = places.map((place) => data.texts[place]);
    time += distance;
    // Marks may overlap, so only the furthest end so far is sorted.
    reach = Math.max(reach, time + length);
    const mark = { time, end: time + length, reach, kind, texts };
    return count > 1 ? { ...mark, kind: "merged", times: `${formatCount(count)} ${noun}` } : mark;
  });
}

function unpackEdges({ first, unit, steps }) {
  let time = first;
  return steps.map((step) => {
    time += Math.floor(step / LEVELS) * unit;
    return { time, level: step % LEVELS };
  });
}

const lanes = all(".part-lanes").flatMap((body, part) =>
  all("svg.lane", body).map((svg, place) => {
    const style = svg.closest("tr").className;
    const noun = style === "frames" ? "frames" : "times";
    return { svg, part, style, marks: unpackMarks(data.parts[part].lanes[place], noun) };
  }),
);
const pins = all("#pins svg.lane").map((svg, place) => ({
  svg,
  edges: unpackEdges(data.pins[place]),
}));

const lanesOf = (part, ...styles) =>
  lanes.filter((lane) => lane.part === part && styles.includes(lane.style));
const isSummary = (mark) => mark.kind === "merged" || mark.kind === "left-out";

function marksBetween({ marks }, start, end) {
  const first = countLeading(marks, (mark) => mark.reach < start);
  const stop = countLeading(marks, (mark) => mark.time <= end);
  return marks.slice(first, stop).filter((mark) => mark.end >= start);
}

/** The mark nearest to `time`, if one is within `slack`. */
function markAt(lane, time, slack = 0) {
  const distance = (mark) => Math.max(mark.time - time, time - mark.end, 0);
  const near = marksBetween(lane, time - slack, time + slack).reverse();
  return near.sort((a, b) => distance(a) - distance(b))[0];
}

/** A single frame of the part, not a merged run of them. */
function frameAt(part, time, slack = 0) {
  const frame = lanesOf(part, "frames").map((lane) => markAt(lane, time, slack))[0];
  return frame && !isSummary(frame) ? frame : undefined;
}

/** From long to short. */
function textsOf(mark) {
  if (mark.kind === "left-out") return ["summarised: not in this page", "summarised"];
  if (mark.kind === "merged") {
    const { times } = mark;
    return [...mark.texts.map((text) => `${times}: ${text}`), `${times}, summarised`, times];
  }
  if (!ACCESS_KINDS.includes(mark.kind)) return mark.texts;
  const [doing, name, value, meaning, outcome] = mark.texts;
  const told = `${doing} ${name} = ${value}`;
  const meant = meaning ? `${told}: ${meaning}` : told;
  return [outcome ? `${meant} → ${outcome}` : meant, meant, told, `${name} = ${value}`, name];
}
