// Paints the LEDs of the moment.

function paintDevice(figure, names, { styles, currents, notes }) {
  all(".led", figure).forEach((cell, led) => {
    const [classes, label, description] = styles[led];
    const lines = [`${names[led]}: ${description}`, currents[led] && `${currents[led]} while on`];
    cell.className = `led ${classes}`;
    cell.textContent = label;
    cell.title = [...lines, cell.dataset.fault].filter(Boolean).join("\n");
  });
  all(".current", figure).forEach((cell, led) => (cell.textContent = currents[led]));
  one("figcaption", figure).textContent = notes;
}

function startLeds() {
  moment.changed.listen(() => {
    all("figure.device").forEach((figure, device) => {
      paintDevice(figure, devices[device].part.leds, deviceAt(snapshots[moment.index], device));
    });
  });
}
