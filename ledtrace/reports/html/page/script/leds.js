// Paints the LEDs of the moment.

function paintLed(cell, name, [classes, label, description], current) {
  const lines = [cell.dataset.place, `${name}: ${description}`, current && `${current} while on`];
  cell.className = `led ${classes}`;
  cell.textContent = label;
  cell.title = [...lines, cell.dataset.fault].filter(Boolean).join("\n");
}

function paintDevice(figure, device, { styles, currents, notes }) {
  const paint = (cell, led) => {
    const name = [deviceTitle(devices[device]), devices[device].part.leds[led]];
    paintLed(cell, name.filter(Boolean).join(", "), styles[led], currents[led]);
  };
  all(".led", figure).forEach(paint);
  for (const cell of all(`#panel [data-device="${device}"]`)) paint(cell, cell.dataset.led);
  all(".current", figure).forEach((cell, led) => (cell.textContent = currents[led]));
  one("figcaption", figure).textContent = notes;
}

const ARROWS = { ArrowLeft: [0, -1], ArrowRight: [0, 1], ArrowUp: [-1, 0], ArrowDown: [1, 0] };

/** The next LED in a direction, past any places of the panel that have none. */
function neighbourOf(cell, [down, right]) {
  const { rows } = cell.closest("table");
  const next = rows[cell.parentElement.rowIndex + down]?.cells[cell.cellIndex + right];
  return !next || next.matches(".led") ? next : neighbourOf(next, [down, right]);
}

/** A picture is one stop of the Tab key, first at its fault, and the arrows move within it. */
function startPicture(table, onChoose) {
  let current = one(".led[data-fault]", table) ?? one(".led", table);
  for (const cell of all(".led", table)) cell.tabIndex = cell === current ? 0 : -1;
  table.role = "grid";
  table.addEventListener("focusin", ({ target }) => {
    [current.tabIndex, target.tabIndex, current] = [-1, 0, target];
    onChoose(target);
  });
  table.addEventListener("keydown", (event) => {
    if (!ARROWS[event.key] || event.altKey) return;
    event.preventDefault();
    const [down, right] = ARROWS[event.key];
    neighbourOf(current, table.closest(".strip") ? [0, down + right] : [down, right])?.focus();
  });
  // A picture that is wider than the screen opens at its fault.
  const scroller = table.parentElement;
  const beyond = current.getBoundingClientRect().right - scroller.getBoundingClientRect().right;
  if (beyond > 0) scroller.scrollLeft = beyond + scroller.clientWidth / 2;
}

function startLeds() {
  let chosen = one(".led[data-fault]");
  const describe = () => {
    if (chosen) one("#led-details").textContent = chosen.title.replaceAll("\n", " · ");
  };
  for (const table of all("#leds table")) {
    startPicture(table, (cell) => {
      chosen = cell;
      describe();
    });
  }
  moment.changed.listen(() => {
    all("figure.device").forEach((figure, device) => {
      paintDevice(figure, device, deviceAt(snapshots[moment.index], device));
    });
    describe();
  });
}
