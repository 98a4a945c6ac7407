// The moment that LEDs and registers show: the last one that the page holds, up to the chosen time.

const { packed } = data;
const snapshots = packed.snapshots.map(([time, label, indices]) => ({ time, label, indices }));

/** The devices of all parts, in the order of a snapshot's indices. */
const devices = data.parts.flatMap((part, place) =>
  Array.from({ length: part.devices }, (_, index) => ({ part, place, number: index + 1 })),
);

function deviceAt(snapshot, device) {
  const [styles, currents, notes, written, effective] = snapshot.indices[device];
  const unpack = (place, table) =>
    packed.series[place].flatMap((slice) => packed.series[slice]).map((item) => table[item]);
  return {
    styles: unpack(styles, packed.styles),
    currents: unpack(currents, packed.texts),
    notes: packed.texts[notes],
    written: unpack(written, packed.readings),
    effective: unpack(effective, packed.readings),
  };
}

const moment = {
  index: 0,
  chosen: FIRST,
  changed: signal(),
  /** By the reader, with the slider or its arrows. */
  stepped: signal(),

  get time() {
    return snapshots[this.index].time;
  },

  get isExact() {
    return this.chosen === this.time;
  },

  choose(time) {
    this.step(countLeading(snapshots, (snapshot) => snapshot.time <= time) - 1, time);
  },

  step(index, chosen) {
    this.index = clamp(index, 0, snapshots.length - 1);
    this.chosen = chosen ?? this.time;
    this.changed.send();
  },
};

function showMoment() {
  const { label } = snapshots[moment.index];
  for (const output of all(".moment")) output.textContent = label;
  Object.assign(one("#slider"), { value: moment.index, ariaValueText: label });
  const distance = formatDuration(Math.abs(moment.chosen - moment.time));
  Object.assign(one("#nearby"), {
    hidden: moment.isExact,
    textContent:
      `The page does not hold the state at ${formatTime(moment.chosen)}. ` +
      `LEDs and registers are those of ${label}, ${distance} earlier, and may have changed since.`,
  });
}

function startMoment() {
  const stepTo = (index) => {
    moment.step(index);
    moment.stepped.send();
    if (moment.time < view.start || moment.time > view.end) view.show(moment.time, view.width);
  };
  moment.changed.listen(showMoment);
  one("#slider").addEventListener("input", (event) => stepTo(Number(event.target.value)));
  for (const button of all("[data-step]")) {
    button.addEventListener("click", () => stepTo(moment.index + Number(button.dataset.step)));
  }
}
