// Tables that are searched, and shown a page at a time.

const FIRST_ROWS = 40;
const MORE_ROWS = 500;

const registerNames = new Set(
  data.parts.flatMap(({ registers }) => registers.map(([, name]) => name.toLowerCase())),
);
const termsOf = (query) => query.toLowerCase().split(/\s+/).filter(Boolean);
const isDevice = (word) => /^#\d+$/.test(word);
const namesRegisters = (word) => registerNames.has(word) || word.includes("*");

/** A test of a row: of its `device`, its `numbers`, its register's `name`, or any of its `cells`. */
function testOf(word) {
  if (isDevice(word)) return ({ device }) => [word, "all"].includes(device);
  if (/^0x[\da-f]+$/.test(word)) {
    return ({ numbers }) => numbers.some((text) => text && Number(text) === Number(word));
  }
  if (namesRegisters(word)) {
    const pattern = new RegExp(`^${word.replace(/[^\w*]/g, "\\$&").replaceAll("*", ".*")}$`, "i");
    return ({ name }) => pattern.test(name);
  }
  return ({ cells }) => cells.join(" ").toLowerCase().includes(word);
}

function matcher(query) {
  const tests = termsOf(query).map(testOf);
  return (row) => tests.every((test) => test(row));
}

/** Stands for folded rows. The focus stays in the table once they have taken its place. */
function unfoldButton(text, unfold) {
  const onclick = ({ target }) => {
    const [body, place] = [target.closest("tbody"), target.closest("tr").sectionRowIndex];
    unfold();
    Object.assign(body.rows[place], { tabIndex: -1 }).focus({ preventScroll: true });
  };
  return element("button", `▸ ${text}`, { className: "unfold", onclick });
}

/** `find` gives the items for a query, and `toRow` draws one. Returns the function to refresh it. */
function searchable(panel, find, toRow) {
  const [input, more] = [one("[type=search]", panel), one(".more", panel)];
  let limit = FIRST_ROWS;

  function show() {
    const query = input.value.trim();
    const matches = find(query);
    const shown = matches.slice(0, limit);
    one("tbody", panel).replaceChildren(...shown.map(toRow));
    const filter = query ? ` that match “${query}”` : "";
    one("output", panel).textContent =
      `Showing ${formatCount(shown.length)} of ${formatCount(matches.length)} rows${filter}.`;
    more.hidden = shown.length === matches.length;
  }

  input.addEventListener("input", () => {
    limit = FIRST_ROWS;
    show();
  });
  more.addEventListener("click", () => {
    limit += MORE_ROWS;
    show();
  });
  return show;
}

/** In order of time. The row of a burst has those of its `words`. */
function unpackAccesses() {
  const addresses = data.parts.map(
    ({ registers }) => new Map(registers.map(([address, name]) => [name, address])),
  );
  const flat = data.accesses.map(([time, part, count, ...places]) => {
    const [device, when, access, name, value, ...said] = places.map((place) => data.texts[place]);
    // An address without a register is its own name.
    const address = addresses[part].get(name) ?? name;
    const whose = data.parts.length > 1 ? data.parts[part].name : "";
    const cells = [whose, device, when, access, address, name, value, ...said];
    return { time, part, count, device, name, numbers: [address, value], cells };
  });
  const rows = [];
  for (let n = 0; n < flat.length; n += 1 + flat[n].count) {
    const row = { ...flat[n], words: flat.slice(n + 1, n + 1 + flat[n].count) };
    if (row.count) row.cells[4] = row.words[0].cells[4];
    rows.push(row);
  }
  return rows.sort((a, b) => a.time - b.time);
}

function startAccesses(panel) {
  const rows = unpackAccesses();
  const unfolded = new Set();
  const showRows = searchable(panel, find, toRow);

  /** A burst stays one row if all its words match, unless registers are asked for by name. */
  function find(query) {
    const [fits, byName] = [matcher(query), termsOf(query).some(namesRegisters)];
    const found = rows.flatMap((row) => {
      const words = row.words.filter(fits);
      if (row.count && (byName || unfolded.has(row))) return words;
      if (words.length) return words.length < row.count ? words : [row];
      return fits(row) ? [row] : [];
    });
    return found.sort((a, b) => a.time - b.time);
  }

  function toRow(access) {
    const { time, part, count, device, name, cells } = access;
    const row = tableRow(cells);
    Object.assign(row.dataset, { time, part, device: device.replace(/\D/g, "") });
    row.cells[2].replaceChildren(element("a", cells[2], { href: "#timeline" }));
    const unfold = () => {
      unfolded.add(access);
      showRows();
    };
    if (count) row.cells[5].replaceChildren(unfoldButton(name, unfold));
    return row;
  }

  one("[type=search]", panel).addEventListener("input", () => unfolded.clear(), true);
  showRows();
}
