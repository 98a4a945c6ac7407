// The moment that LEDs and registers show: the last one that the page holds, up to the chosen time.

const { film } = data;
const shots = film.shots.map(([time, label, pictures]) => ({ time, label, pictures }));

/** The devices of all parts, in the order of a shot's pictures. */
const devices = data.parts.flatMap((part, place) =>
  Array.from({ length: part.devices }, (_, index) => ({ part, place, number: index + 1 })),
);

function pictureOf(shot, device) {
  const [looks, currents, notes, written, effective] = shot.pictures[device];
  const unpack = (place, palette) =>
    film.series[place].flatMap((slice) => film.series[slice]).map((item) => palette[item]);
  return {
    looks: unpack(looks, film.looks),
    currents: unpack(currents, film.texts),
    notes: film.texts[notes],
    written: unpack(written, film.readings),
    effective: unpack(effective, film.readings),
  };
}

const moment = {
  index: 0,
  chosen: FIRST,
  changed: signal(),

  get time() {
    return shots[this.index].time;
  },

  get isExact() {
    return this.chosen === this.time;
  },

  choose(time) {
    this.step(countLeading(shots, (shot) => shot.time <= time) - 1, time);
  },

  step(index, chosen) {
    this.index = clamp(index, 0, shots.length - 1);
    this.chosen = chosen ?? this.time;
    this.changed.send();
  },
};

function showMoment() {
  const { label } = shots[moment.index];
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
    if (moment.time < view.start || moment.time > view.end) view.show(moment.time, view.width);
  };
  moment.changed.listen(showMoment);
  one("#slider").addEventListener("input", (event) => stepTo(Number(event.target.value)));
  for (const button of all("[data-step]")) {
    button.addEventListener("click", () => stepTo(moment.index + Number(button.dataset.step)));
  }
}
