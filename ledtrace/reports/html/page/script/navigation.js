// Going to a finding, a piece of evidence or a frame.

const navigation = {
  /** Turns the registers to a part, if the page has any. */
  turnRegisters: () => {},
  finding: null,
  frame: null,
  /** What the finding in view has made late: for each device its registers, and their words. */
  late: [],
};

/** `text` lists a device, its first and last address, and the time of their first word. */
function markLate(part, text = "") {
  navigation.late = text
    .split(" ")
    .filter(Boolean)
    .map((entry) => {
      const [device, first, last, time] = entry.split(",").map(Number);
      const isLate = ([address]) => first <= Number(address) && Number(address) <= last;
      const names = new Set(data.parts[part].registers.filter(isLate).map(([, name]) => name));
      const frame = frameAt(part, time);
      const words = lanesOf(part, "accesses")
        .flatMap((lane) => (frame ? marksBetween(lane, time, frame.end) : []))
        .filter(({ texts: [doing, name] }) => names.has(name) && !isOthers(doing, device));
      return { part, device, names, time, frame, words: new Set(words) };
    });
}

const isOthers = (doing, device) => doing.includes("#") && !doing.endsWith(`#${device}`);
const isLateWord = (mark) => navigation.late.some(({ words }) => words.has(mark));

/** By default the moment is the frame's end, from which its accesses count. */
function settleOn(part, frame, time, device, at = frame?.end ?? time) {
  moment.choose(at);
  navigation.frame = frame;
  inspect(part, frame, time);
  if (part !== undefined) navigation.turnRegisters(part, device || deviceOf(part, frame, time));
}

/** The one device that the accesses at `time` go to, or else all those of its frame. */
function deviceOf(part, frame, time) {
  const between = (start, end) =>
    lanesOf(part, "accesses")
      .flatMap((lane) => marksBetween(lane, start, end))
      .filter((mark) => ACCESS_KINDS.includes(mark.kind) && mark.end > start)
      .map((mark) => Number(mark.texts[0].split("#")[1]));
  const found = [between(time, time), frame ? between(frame.time, frame.end) : []];
  return found.find((numbers) => new Set(numbers).size === 1)?.[0];
}

function announce(span, text) {
  view.subject = span;
  Object.assign(one("#subject"), { textContent: text, hidden: !text });
}

/** A click in the timeline. */
function pick({ lane, mark, time, slack }) {
  const inFrames = ["frames", "accesses", "words", "reply"].includes(lane?.style);
  const exact = mark && !isSummary(mark) && (inFrames || mark.end - mark.time < slack);
  const near = snapshots.find((snapshot) => Math.abs(snapshot.time - time) <= slack / 2);
  const at = exact ? mark.time : (near?.time ?? time);
  markLate();
  // The subject's line stays, or the lanes would move between the clicks of a double click.
  settleOn(lane?.part, inFrames && exact ? frameAt(lane.part, at) : undefined, at);
}

/** For a link that has only a time: the end of the finding or the access that begins there. */
function endOf(part, time) {
  const marks = [...lanesOf(part, ...FINDING_STYLES), ...lanesOf(part, "accesses")].flatMap(
    (lane) => marksBetween(lane, time, time),
  );
  return marks.find((mark) => mark.time === time && !isSummary(mark))?.end ?? time;
}

function textOf(link) {
  const says = [link, link.nextElementSibling].find((each) => each?.matches(".says"));
  return (says ?? one(".says", link))?.textContent;
}

/** Evidence leads where the finding that it quotes does. */
function targetOf(link) {
  const { part, time } = link.dataset;
  const begunThere = all(`.finding[data-part="${part}"][data-time="${time}"]`);
  return begunThere.find(({ dataset }) => textOf(link)?.includes(dataset.message)) ?? link;
}

function deviceBehind(link) {
  const named = (each) => Number(each.closest("[data-device]")?.dataset.device);
  return named(targetOf(link)) || named(link);
}

function goTo(link) {
  const [target, text] = [targetOf(link), textOf(link)];
  const [part, time, at] = ["part", "time", "moment"].map((key) => Number(target.dataset[key]));
  const end = target.dataset.end ? Number(target.dataset.end) : endOf(part, time);
  markLate(part, target.dataset.late);
  const [late] = navigation.late;
  const frame = late?.frame ?? frameAt(part, time) ?? frameAt(part, end);
  navigation.finding = target.closest(".finding");
  announce({ part, time, end }, text && `${formatTime(time)}: ${text}`);
  const lastFrame = frameAt(part, Math.max(end - 1, time)) ?? frame;
  settleOn(part, frame, late?.time ?? time, deviceBehind(link), isNaN(at) ? lastFrame?.end : at);
  const isDetail = !frame || end - time < (frame.end - frame.time) / 8;
  if (end > time) view.showSpan({ time, end }, isDetail ? 6 : 1.5);
  else view.show(time, frame ? 2.5 * (frame.end - frame.time) : (LAST - FIRST) / 20);
}

function stepThroughFindings(direction) {
  const inOrder = all(".finding").sort((a, b) => a.dataset.time - b.dataset.time);
  const place = inOrder.indexOf(navigation.finding);
  const next = place < 0 ? (direction > 0 ? 0 : -1) : (place + direction) % inOrder.length;
  if (inOrder.length) goTo(inOrder.at(next));
}

function stepThroughFrames(direction) {
  const from = navigation.frame?.time ?? moment.chosen;
  const [next] = lanes
    .filter((lane) => lane.style === "frames")
    .flatMap(({ part, marks }) => marks.map((frame) => ({ part, frame })))
    .filter(({ frame }) => !isSummary(frame) && direction * (frame.time - from) > 0)
    .sort((a, b) => direction * (a.frame.time - b.frame.time));
  if (!next) return;
  announce(null, "");
  markLate();
  settleOn(next.part, next.frame, next.frame.time);
  view.showSpan(next.frame);
}

function startNavigation() {
  moment.stepped.listen(() => {
    const ending = data.parts.map((_, part) => frameAt(part, moment.time));
    const part = ending.findIndex((frame) => frame?.end === moment.time);
    navigation.frame = ending[part];
    if (!one("#inspector").hidden) inspect(part, navigation.frame);
  });
  document.addEventListener("click", (event) => {
    const link = event.target.closest("[data-time]");
    const isSelecting = !getSelection().isCollapsed && !event.target.closest("a");
    if (!link || isSelecting || event.target.closest("button")) return;
    event.preventDefault();
    // An entry in the history lets Back return to where the reader was.
    history.pushState(null, "");
    goTo(link);
    one("#timeline").scrollIntoView();
    one("#lanes").focus({ preventScroll: true });
  });
}
