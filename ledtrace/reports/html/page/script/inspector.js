// Lists the words and accesses of the frame that is picked.

function wordsUnder(mark, lanes) {
  const words = lanes
    .flatMap((lane) => marksBetween(lane, mark.time, mark.end))
    .filter((word) => word.end > mark.time && word.time < mark.end && !isSummary(word))
    .map((word) => word.texts[0]);
  return words.length > 3 ? `${words.slice(0, 2).join(" ")} …` : words.join(" ");
}

function inspectorCells(mark, part) {
  const words = ["words", "reply"].map((style) => wordsUnder(mark, lanesOf(part, style)));
  const isAccess = ACCESS_KINDS.includes(mark.kind);
  const said = mark.isBare ? "" : textsOf(mark)[0];
  const cells = isAccess ? [...mark.texts] : ["", "", "", said, ""];
  // A shift register gives its answer with the next clocks, and here only echoes what it held.
  const [reply, value] = [Number(`0x${words[1]}`), Number(cells[2])];
  if (mark.kind === "read" && reply >= 0 && value >= 0 && reply !== value) {
    cells[4] = "answered in the next frame";
  }
  return [formatTime(mark.time), ...words, ...cells];
}

/** Its accesses, and the words that are part of none, as all those of an illegal frame are. */
function contentsOf(part, frame) {
  const inFrame = (lane) =>
    marksBetween(lane, frame.time, frame.end).filter(
      (m) => m.time < frame.end && m.end > frame.time,
    );
  const accesses = lanesOf(part, "accesses");
  const isTold = (word) => accesses.some((lane) => markAt(lane, (word.time + word.end) / 2));
  const bare = lanesOf(part, "words")
    .flatMap(inFrame)
    .filter((word) => !isTold(word));
  const marks = [
    ...accesses.flatMap(inFrame),
    ...bare.map((w) => ({ ...w, isBare: !isSummary(w) })),
  ];
  return marks.sort((a, b) => a.time - b.time);
}

/** The row at `time` is marked. Once open, the list keeps its size, so nothing below it moves. */
function inspect(part, frame, time) {
  const panel = one("#inspector");
  one(".scroller", panel).hidden = !frame;
  one("h3", panel).textContent = "No single frame ends at this moment.";
  if (!frame) return;
  panel.hidden = false;
  panel.classList.toggle("replied", lanesOf(part, "reply").length > 0);
  const whose = data.parts.length > 1 ? ` of ${data.parts[part].name}` : "";
  one("h3", panel).textContent = `Frame${whose} at ${formatTime(frame.time)}: ${frame.texts[0]}`;
  const marks = contentsOf(part, frame);
  const rows = marks.map((mark) => tableRow(inspectorCells(mark, part)));
  for (const [n, row] of rows.entries()) {
    row.cells[0].className = "number";
    row.classList.toggle("late", isLateWord(marks[n]));
  }
  one("tbody", panel).replaceChildren(...rows);
  const current = rows[marks.findLastIndex((mark) => mark.time <= time && time < mark.end)];
  current?.classList.add("current-word");
  const scroller = one(".scroller", panel);
  scroller.scrollTop = current ? current.offsetTop - scroller.clientHeight / 2 : 0;
}
