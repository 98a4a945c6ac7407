// Paints the LEDs of the moment.

function paintLed(cell, name, [classes, label, description], current) {
  const lines = [cell.dataset.place, `${name}: ${description}`, current && `${current} while on`];
  cell.className = `led ${classes}`;
  cell.textContent = label;
  cell.title = [...lines, cell.dataset.fault].filter(Boolean).join("\n");
}

function paintDevice(figure, device, { styles, currents, notes }) {
  const { part, number } = devices[device];
  all(".led", figure).forEach((cell, led) => {
    paintLed(cell, part.leds[led], styles[led], currents[led]);
  });
  for (const cell of all(`#panel [data-device="${device}"]`)) {
    const { led } = cell.dataset;
    paintLed(cell, `${part.leds[led]} of device ${number}`, styles[led], currents[led]);
  }
  all(".current", figure).forEach((cell, led) => (cell.textContent = currents[led]));
  one("figcaption", figure).textContent = notes;
}

function startLeds() {
  moment.changed.listen(() => {
    all("figure.device").forEach((figure, device) => {
      paintDevice(figure, device, deviceAt(snapshots[moment.index], device));
    });
  });
}
