// The registers of one device at the moment, with those marked that differ from the moment before.

const LARGEST_UNFOLDED = 4;
const STAGES = ["written", "effective"];

const withTypes = (types, text) => [types, text].filter(Boolean).join(" · ");
const isUnknown = ({ cells }) => cells[2] === "?" && cells[3] === "?";

function registersOf(device) {
  const now = deviceAt(snapshots[moment.index], device);
  const before = deviceAt(snapshots[Math.max(moment.index - 1, 0)], device);
  const { part, place, number } = devices[device];
  const late = navigation.late.find((each) => each.part === place && each.device === number);
  return part.registers.map(([address, name, family, types], n) => {
    const changes = STAGES.map((stage) => now[stage][n][0] !== before[stage][n][0]);
    const meaning = withTypes(types, now.written[n][1]);
    const cells = [address, name, now.written[n][0], now.effective[n][0], meaning];
    return {
      family,
      types,
      cells,
      name,
      device: `#${number}`,
      numbers: [address, ...cells.slice(2, 4)],
      changes,
      changed: changes.includes(true),
      isLate: Boolean(late?.names.has(name)),
    };
  });
}

/** One row for a large family, such as the duties, or for a stretch of unknown registers. */
function foldedRow(members) {
  const range = (column) => {
    const values = [...new Set(members.map(({ cells }) => cells[column]))].sort();
    const known = values.filter((value) => value !== "?");
    const span = known.length > 1 ? `${known[0]} to ${known.at(-1)}` : known[0];
    return [span, known.length < values.length && "?"].filter(Boolean).join(", ");
  };
  const [first, last] = [members[0].cells, members.at(-1).cells];
  const types = members.every(({ types }) => types === members[0].types) && members[0].types;
  const changed = members.filter((member) => member.changed).length;
  const what = members.every(isUnknown) ? "unknown registers" : "registers";
  const said = `${members.length} ${what}${changed ? `, of which ${changed} changed` : ""}`;
  return {
    folded: members.map(({ family }) => family),
    cells: [first[0], `${first[1]} to ${last[1]}`, range(2), range(3), withTypes(types, said)],
    changes: STAGES.map((_, stage) => members.some(({ changes }) => changes[stage])),
  };
}

/** Neighbouring families of which nothing is known fold together. Late registers never fold. */
function withFolds(rows, unfolded) {
  const stretches = [];
  for (const family of new Set(rows.map((row) => row.family))) {
    const members = rows.filter((row) => row.family === family);
    const open = unfolded.has(family);
    const unknown = !open && members.every((row) => isUnknown(row) && !row.isLate);
    if (unknown && stretches.at(-1)?.unknown) stretches.at(-1).members.push(...members);
    else stretches.push({ members, open, unknown });
  }
  return stretches.flatMap(({ members, open }) => {
    const [late, others] = [true, false].map((is) => members.filter((row) => row.isLate === is));
    return others.length > LARGEST_UNFOLDED && !open ? [foldedRow(others), ...late] : members;
  });
}

function deviceTitle({ part, number }) {
  const names = [data.parts.length > 1 && part.name, part.devices > 1 && `Device ${number}`];
  return names.filter(Boolean).join(", ");
}

/** Returns a function that turns to a part's device, or to the first of its devices to change. */
function startRegisters(panel) {
  const choices = [...devices.keys()].filter((device) => devices[device].part.registers.length);
  const onlyChanged = one("[type=checkbox]", panel);
  const unfolded = new Set();
  let shown = choices[0];

  const countChanged = (device) => registersOf(device).filter((row) => row.changed).length;
  const tabs = choices.map((device) => element("button", "", { onclick: () => turnTo(device) }));
  const showRows = searchable(panel, find, toRow);

  function find(query) {
    const rows = registersOf(shown).filter((row) => row.changed || !onlyChanged.checked);
    const fits = matcher(query);
    if (query || onlyChanged.checked) return rows.filter(fits);
    return withFolds(rows, unfolded);
  }

  function toRow({ cells, changes, folded, isLate }) {
    const row = tableRow(cells);
    row.classList.toggle("late", Boolean(isLate));
    changes.forEach((changed, stage) => row.cells[2 + stage].classList.toggle("changed", changed));
    const unfold = () => {
      folded.forEach((family) => unfolded.add(family));
      showRows();
    };
    if (folded) row.cells[1].replaceChildren(unfoldButton(cells[1], unfold));
    return row;
  }

  function show() {
    choices.forEach((device, n) => {
      const changed = countChanged(device);
      tabs[n].textContent = deviceTitle(devices[device]) + (changed ? `: ${changed} changed` : "");
      tabs[n].ariaPressed = device === shown;
    });
    one("#since").textContent = moment.index
      ? `has changed since ${snapshots[moment.index - 1].label}, the moment before.`
      : "is what changes; this is the first moment.";
    showRows();
  }

  function turnTo(device) {
    if (devices[device].place !== devices[shown].place) unfolded.clear();
    shown = device;
    show();
  }

  function turnToPart(part, number) {
    const own = choices.filter((device) => devices[device].place === part);
    const changing = [...own.filter((device) => device === shown), ...own];
    const device = own[number - 1] ?? changing.find(countChanged) ?? changing[0];
    if (device !== undefined) turnTo(device);
  }

  one("[type=search]", panel).addEventListener("input", ({ target }) => {
    const asked = termsOf(target.value).find(isDevice);
    if (asked) turnToPart(devices[shown].place, Number(asked.slice(1)));
  });
  if (choices.length > 1) one(".tabs", panel).append(...tabs);
  onlyChanged.addEventListener("input", showRows);
  moment.changed.listen(show);
  return turnToPart;
}
