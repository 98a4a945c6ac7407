// The mouse, the keyboard and the buttons of the timeline.

const SLACK_PIXELS = 3;
const PIXELS_PER_DOUBLING = 200;
const PIXELS_PER_LINE = 30;

const KEYS = {
  "+": () => zoomByKey(2),
  "=": () => zoomByKey(2),
  ArrowUp: () => zoomByKey(2),
  "-": () => zoomByKey(1 / 2),
  ArrowDown: () => zoomByKey(1 / 2),
  ArrowLeft: () => view.pan(-0.2),
  ArrowRight: () => view.pan(0.2),
  Home: () => view.show(FIRST, view.width),
  End: () => view.show(LAST, view.width),
  0: () => view.show(FIRST, Infinity),
  n: () => stepThroughFindings(1),
  p: () => stepThroughFindings(-1),
  ".": () => stepThroughFrames(1),
  ",": () => stepThroughFrames(-1),
};

/** About what was last picked, while that is in sight. */
function zoomByKey(factor) {
  const share = view.shareOf(view.subject?.time ?? moment.chosen);
  view.zoom(factor, share >= 0 && share <= 1 ? share : 0.5);
}

function shareAt(event) {
  const { left, width } = laneBounds();
  return (event.clientX - left) / width;
}

function pointedAt(event) {
  const row = document.elementFromPoint(event.clientX, event.clientY)?.closest("tr");
  const lane = lanes.find(({ svg }) => row?.contains(svg));
  const time = Math.round(view.timeAt(clamp(shareAt(event), 0, 1)));
  const slack = (view.width * SLACK_PIXELS) / laneBounds().width;
  return { row, lane, time, slack, mark: lane && markAt(lane, time, slack) };
}

function onWheel(event) {
  const scale = event.deltaMode ? PIXELS_PER_LINE : 1;
  const sideways = event.shiftKey || Math.abs(event.deltaX) > Math.abs(event.deltaY);
  // The wheel alone scrolls the page. A pinch on a touchpad comes as the wheel with Ctrl.
  if (shareAt(event) < 0 || !(sideways || event.ctrlKey || event.metaKey)) return;
  event.preventDefault();
  if (sideways) view.pan(((event.deltaX || event.deltaY) * scale) / laneBounds().width);
  else view.zoom(2 ** ((-event.deltaY * scale) / PIXELS_PER_DOUBLING), shareAt(event));
}

function onPress(press) {
  if (press.button !== 0 || shareAt(press) < 0) return;
  const [table, held] = [press.currentTarget, view.timeAt(shareAt(press))];
  const inOverview = press.target.closest("#overview");
  const listening = new AbortController();
  const on = (type, listener) => addEventListener(type, listener, { signal: listening.signal });
  const follow = (event) => {
    if (inOverview) view.show(FIRST + shareAt(event) * (LAST - FIRST), view.width);
    else view.show(held, view.width, shareAt(event));
  };
  const stop = () => {
    table.classList.remove("dragged");
    listening.abort();
  };
  on("pointermove", (event) => {
    if (Math.abs(event.clientX - press.clientX) > SLACK_PIXELS) table.classList.add("dragged");
    if (table.classList.contains("dragged")) follow(event);
  });
  on("pointerup", (event) => {
    if (inOverview) follow(event);
    else if (!table.classList.contains("dragged")) pick(pointedAt(event));
    stop();
  });
  on("pointercancel", stop);
}

function onHover(event) {
  const { row, mark, time } = pointedAt(event);
  const length = mark?.end > mark?.time ? `, for ${formatDuration(mark.end - mark.time)}` : "";
  const lines = mark ? [textsOf(mark)[0], formatTime(mark.time) + length] : [formatTime(time)];
  if (row?.cells[1]) row.cells[1].title = lines.join("\n");
}

function onDoubleClick(event) {
  const { mark } = pointedAt(event);
  if (mark && mark.end > mark.time) view.showSpan(mark);
  else view.zoom(4, clamp(shareAt(event), 0, 1));
}

function onKey(event) {
  const act = KEYS[event.key] ?? KEYS[event.key.toLowerCase()];
  const isModified = event.ctrlKey || event.metaKey || event.altKey;
  if (!act || isModified || event.target.closest(".scroller")) return;
  event.preventDefault();
  act();
}

function startGestures() {
  const table = Object.assign(one("#lanes"), { tabIndex: 0, ariaLabel: "Timeline" });
  for (const [type, listener] of Object.entries({
    wheel: onWheel,
    pointerdown: onPress,
    mousemove: onHover,
    dblclick: onDoubleClick,
  })) {
    table.addEventListener(type, listener, { passive: false });
  }
  one("#timeline").addEventListener("keydown", onKey);
  for (const button of all("[data-key]"))
    button.addEventListener("click", KEYS[button.dataset.key]);
}
