// Lists the words and accesses of the frame that is picked.

function inspectorCells(mark, words) {
  const sent = words
    .flatMap((lane) => marksBetween(lane, mark.time, mark.end))
    .filter((word) => word.end > mark.time && word.time < mark.end && !isSummary(word))
    .map((word) => word.texts[0]);
  const shown = sent.length > 3 ? `${sent.slice(0, 2).join(" ")} …` : sent.join(" ");
  const isAccess = ACCESS_KINDS.includes(mark.kind);
  const said = mark.isBare ? "" : textsOf(mark)[0];
  return [formatTime(mark.time), shown, ...(isAccess ? mark.texts : ["", "", "", said, ""])];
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

/** The row at `time` is marked. Without a frame, the list is put away. */
function inspect(part, frame, time) {
  const panel = one("#inspector");
  panel.hidden = !frame;
  if (!frame) return;
  const whose = data.parts.length > 1 ? ` of ${data.parts[part].name}` : "";
  one("h3", panel).textContent = `Frame${whose} at ${formatTime(frame.time)}: ${frame.texts[0]}`;
  const marks = contentsOf(part, frame);
  const rows = marks.map((mark) => tableRow(inspectorCells(mark, lanesOf(part, "words"))));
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
