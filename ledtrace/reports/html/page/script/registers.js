// The registers of one device at the moment, with those marked that differ from the moment before.

const LARGEST_UNFOLDED = 4;
const STAGES = ["written", "effective"];

const withTypes = (types, text) => [types, text].filter(Boolean).join(" · ");

function registersOf(device) {
  const now = deviceAt(snapshots[moment.index], device);
  const before = deviceAt(snapshots[Math.max(moment.index - 1, 0)], device);
  const { part, place, number } = devices[device];
  const late = navigation.late.find((each) => each.part === place && each.device === number);
  return part.registers.map(([address, name, family, types], n) => {
    const changes = STAGES.map((stage) => now[stage][n][0] !== before[stage][n][0]);
    const meaning = withTypes(types, now.written[n][1]);
    const cells = [address, name, now.written[n][0], now.effective[n][0], meaning];
    const isLate = Boolean(late?.names.has(name));
    return { family, types, cells, changes, changed: changes.includes(true), isLate };
  });
}

/** One row for a large family, such as the duties. */
function foldedRow(members) {
  const range = (column) => {
    const values = [...new Set(members.map(({ cells }) => cells[column]))].sort();
    const known = values.filter((value) => value !== "?");
    const span = known.length > 1 ? `${known[0]} to ${known.at(-1)}` : known[0];
    return [span, known.length < values.length && "?"].filter(Boolean).join(", ");
  };
  const [first, last] = [members[0].cells, members.at(-1).cells];
  const { types } = members[0];
  const changed = members.filter((member) => member.changed).length;
  const said = `${members.length} registers${changed ? `, of which ${changed} changed` : ""}`;
  return {
    folded: members[0].family,
    cells: [first[0], `${first[1]} to ${last[1]}`, range(2), range(3), withTypes(types, said)],
    changes: STAGES.map((_, stage) => members.some(({ changes }) => changes[stage])),
  };
}

function withFamiliesFolded(rows, unfolded) {
  return [...new Set(rows.map((row) => row.family))].flatMap((family) => {
    const members = rows.filter((row) => row.family === family);
    const [late, others] = [true, false].map((is) => members.filter((row) => row.isLate === is));
    const folds = others.length > LARGEST_UNFOLDED && !unfolded.has(family);
    return folds ? [foldedRow(others), ...late] : members;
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
    if (query || onlyChanged.checked) return rows.filter(({ cells }) => fits(cells));
    return withFamiliesFolded(rows, unfolded);
  }

  function toRow({ cells, changes, folded, isLate }) {
    const row = tableRow(cells);
    row.classList.toggle("late", Boolean(isLate));
    changes.forEach((changed, stage) => row.cells[2 + stage].classList.toggle("changed", changed));
    if (folded !== undefined) {
      const onclick = () => {
        unfolded.add(folded);
        showRows();
      };
      row.cells[1].replaceChildren(element("button", `▸ ${cells[1]}`, { onclick }));
    }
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

  if (choices.length > 1) one(".tabs", panel).append(...tabs);
  onlyChanged.addEventListener("input", showRows);
  moment.changed.listen(show);
  return (part, number) => {
    const own = choices.filter((device) => devices[device].place === part);
    const changing = [...own.filter((device) => device === shown), ...own];
    const device = own[number - 1] ?? changing.find(countChanged) ?? changing[0];
    if (device !== undefined) turnTo(device);
  };
}
