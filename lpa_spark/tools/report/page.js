// This script runs the side panel and the choice of level. Names only ever become text nodes.
const PAGE = 50;
const panel = document.getElementById("panel");
const search = document.getElementById("search");

async function readData() {
  const bytes = Uint8Array.from(atob(document.getElementById("data").textContent), (c) => c.charCodeAt(0));
  return new Response(new Blob([bytes]).stream().pipeThrough(new DecompressionStream("gzip"))).json();
}

// There is a cover for each level, finest first. A result without levels has just one.
const { palette, covers, defaultLevel } = await readData();
covers.forEach((each, level) => (each.level = level));
let cover;

// A membership is a row number in cover.communities and cover.strengths. Rows are in order of vertex.
function indexRows() {
  Object.assign(cover, { firstRow: [0], vertexAt: [], rowsIn: cover.ids.map(() => []) });
  const { firstRow, vertexAt, rowsIn } = cover;
  cover.counts.forEach((count, vertex) => {
    for (let i = 0; i < count; i++) {
      rowsIn[cover.communities[vertexAt.length]].push(vertexAt.length);
      vertexAt.push(vertex);
    }
    firstRow.push(vertexAt.length);
  });
}

const fold = (text) => text.normalize("NFD").replace(/\p{M}/gu, "").toLowerCase();
const rowsOf = (vertex) => Array.from({ length: cover.counts[vertex] }, (_, i) => cover.firstRow[vertex] + i);
const communitiesOf = (vertex) => rowsOf(vertex).map((row) => cover.communities[row]);
const degree = (row) => cover.degrees?.[cover.vertexAt[row]] ?? 0;
const colour = (community) => palette[community % palette.length];
const number = (n) => n.toLocaleString("en", Number.isInteger(n) ? {} : { maximumSignificantDigits: 4 });
const counted = (n, one, many) => `${number(n)} ${n === 1 ? one : many}`;
const vertices = (n) => counted(n, "vertex", "vertices");
const communities = (n) => counted(n, "community", "communities");
const strength = (row) => `strength ${cover.strengths[row].toFixed(2)}`;
const address = (view, level = cover.level) => "#" + (level === defaultLevel ? view : `level=${level}&${view}`);

// The best connected come first, as they say most about what the community is.
function membersOf(community) {
  return cover.rowsIn[community].sort((a, b) => degree(b) - degree(a) || cover.strengths[b] - cover.strengths[a]);
}

function element(tag, properties, ...children) {
  const made = Object.assign(document.createElement(tag), properties);
  made.append(...children);
  return made;
}

const note = (text) => element("p", { className: "muted" }, text);

function entry(href, memberOf, name, detail) {
  const swatch = element("span", { className: "swatch" });
  const slices = memberOf.map((c, i) => `${colour(c)} ${i / memberOf.length}turn ${(i + 1) / memberOf.length}turn`);
  swatch.style.background = `conic-gradient(${slices})`;
  const label = element("span", { className: "name" }, ...name);
  return element("a", { href, className: "row" }, swatch, label, element("span", { className: "muted" }, detail));
}

function vertexEntry(vertex, detail = communities(cover.counts[vertex])) {
  return entry(address(`vertex=${vertex}`), communitiesOf(vertex), [cover.names[vertex]], detail);
}

// The community is of the cover on show, unless `from` is that of another level.
function communityEntry(community, { from = cover, detail = vertices(from.sizes[community]) } = {}) {
  const name = [from.titles[community], element("small", {}, `Community ${from.ids[community]}`)];
  return entry(address(`community=${community}`, from.level), [community], name, detail);
}

// A list grows on request, since a community may have hundreds of thousands of members.
function list(title, items, draw, step = PAGE) {
  if (!items.length) return "";
  const more = element("button", { onclick: () => grow(Math.max(PAGE, shown)) });
  const section = element("section", {}, element("h3", {}, title), more);
  let shown = 0;
  function grow(count) {
    more.before(...items.slice(shown, shown + count).map((item) => draw(item)));
    shown += count;
    more.textContent = `Show more (${number(items.length - shown)} left)`;
    more.hidden = shown >= items.length;
  }
  grow(step);
  return section;
}

// A mark is a disc or a bar in a plot. It gets a tooltip, and a click opens its vertex or community.
function findMarks() {
  return [...document.querySelectorAll('svg g[id*="-vertex-"], svg g[id*="-community-"]')].map((shape) => {
    const [, kind, index] = shape.id.split("-");
    const isVertex = kind === "vertex";
    const title = document.createElementNS(shape.namespaceURI, "title");
    title.textContent = isVertex ? cover.names[index] : `${cover.titles[index]}: ${vertices(cover.sizes[index])}`;
    shape.prepend(title);
    shape.classList.add("mark");
    shape.addEventListener("click", () => (location.hash = address(`${kind}=${index}`)));
    return { shape, memberOf: isVertex ? communitiesOf(+index) : [+index] };
  });
}

// The default level's summary and plots are in the page, and each other level's wait in a template.
for (const each of covers) {
  const source = document.getElementById(`level-${each.level}`)?.content ?? document;
  each.elements = ["summary", "figures", "limits"].map((id) => source.getElementById(id));
}

function showLevel(level) {
  if (cover === covers[level]) return;
  cover = covers[level];
  for (const wanted of cover.elements) document.getElementById(wanted.id).replaceWith(wanted);
  if (!cover.marks) {
    indexRows();
    cover.marks = findMarks();
  }
}

// The links to the levels keep a vertex open, so that a reader can follow it from one to the next.
function linkLevels(vertexName) {
  document.querySelectorAll("#levels a").forEach((link, level) => {
    const vertex = vertexName === undefined ? -1 : covers[level].names.indexOf(vertexName);
    link.href = address(vertex < 0 ? "all" : `vertex=${vertex}`, level);
    link.setAttribute("aria-current", level === cover.level);
  });
}

// This fills the panel, and fades the marks outside the chosen communities, unless that would be all of them.
function show(chosen, ...parts) {
  panel.replaceChildren(...parts);
  panel.scrollTop = 0;
  const inside = cover.marks.map(({ memberOf }) => memberOf.some((community) => chosen.includes(community)));
  cover.marks.forEach(({ shape }, i) => shape.classList.toggle("faded", inside.includes(true) && !inside[i]));
}

function heading(name, text) {
  const back = element("p", {}, element("a", { href: address("all") }, "← All communities"));
  return element("div", {}, back, element("h2", {}, name), note(text));
}

function showVertex(vertex) {
  const edges = cover.degrees ? `, with degree ${number(cover.degrees[vertex])}` : "";
  show(
    communitiesOf(vertex),
    heading(cover.names[vertex], `In ${communities(cover.counts[vertex])}${edges}`),
    list("Communities", rowsOf(vertex), (row) => communityEntry(cover.communities[row], { detail: strength(row) })),
  );
}

function figures(community) {
  const known = Object.entries(cover.figures).filter(([, values]) => values[community] !== null);
  const terms = known.map(([name, values]) =>
    element("div", {}, element("dt", {}, name), element("dd", {}, number(values[community]))),
  );
  return element("dl", {}, ...terms);
}

function parentAndParts(community) {
  const [finer, coarser] = [covers[cover.level - 1], covers[cover.level + 1]];
  const parent = [cover.parents[community]].filter((rank) => rank >= 0);
  const parts = finer ? [...finer.parents.keys()].filter((part) => finer.parents[part] === community) : [];
  return [
    list(`Part of, on level ${cover.level + 1}`, parent, (rank) => communityEntry(rank, { from: coarser })),
    list(`Parts, on level ${cover.level - 1}`, parts, (rank) => communityEntry(rank, { from: finer }), 10),
  ];
}

function showCommunity(community) {
  const rows = membersOf(community);
  const shared = new Map();
  for (const row of rows) {
    for (const other of communitiesOf(cover.vertexAt[row])) shared.set(other, (shared.get(other) ?? 0) + 1);
  }
  shared.delete(community);
  const others = [...shared].sort((a, b) => b[1] - a[1]);
  const listed = rows.length < cover.sizes[community] ? `, of which ${number(rows.length)} are listed` : "";
  show(
    [community],
    heading(cover.titles[community], `Community ${cover.ids[community]}: ${vertices(cover.sizes[community])}${listed}`),
    figures(community),
    ...parentAndParts(community),
    list("Overlaps with", others, ([other, n]) => communityEntry(other, { detail: `${number(n)} shared` }), 3),
    list(cover.degrees ? "Members, by degree" : "Members", rows, (row) => vertexEntry(cover.vertexAt[row], strength(row))),
  );
}

function showMatches(text) {
  const query = fold(text);
  const [equal, starting, containing] = [[], [], []];
  cover.foldedNames ??= cover.names.map(fold);
  cover.foldedNames.forEach((name, vertex) => {
    if (name.includes(query)) (name === query ? equal : name.startsWith(query) ? starting : containing).push(vertex);
  });
  const found = equal.concat(starting, containing);
  const named = [...cover.ids.keys()].filter((community) => cover.ids[community].toLowerCase() === text.toLowerCase());
  show(
    [],
    list(vertices(found.length), found, vertexEntry, named.length ? 10 : PAGE) || note("No listed vertex has that in its name."),
    list("Community", named, communityEntry),
  );
}

// The address holds the view, so that the back button and bookmarks work.
function route() {
  const view = new URLSearchParams(location.hash.slice(1));
  const indexIn = (items, key) => (/^\d+$/.test(view.get(key)) && view.get(key) < items.length ? +view.get(key) : undefined);
  showLevel(indexIn(covers, "level") ?? defaultLevel);
  const [vertex, community] = [indexIn(cover.names, "vertex"), indexIn(cover.ids, "community")];
  linkLevels(cover.names[vertex]);
  search.value = "";
  if (vertex !== undefined) showVertex(vertex);
  else if (community !== undefined) showCommunity(community);
  else show([], list("Communities, by size", [...cover.ids.keys()], communityEntry) || note("There are no communities."));
}

addEventListener("hashchange", route);
// A link to the present address fires no hashchange, though a search may be covering its view.
panel.addEventListener("click", (event) => event.target.closest("a")?.hash === location.hash && route());
search.addEventListener("input", () => (search.value.trim() ? showMatches(search.value.trim()) : route()));
search.addEventListener("keydown", (event) => event.key === "Enter" && search.value && panel.querySelector(".row")?.click());
route();
search.disabled = false;
