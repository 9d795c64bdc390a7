"use strict";
// Names come from the image: they are only ever set as text.

const ALGORITHMS = ["none", "lznt1", "xpress4k", "xpress8k", "xpress16k", "lzx", "dedup", "wim"];
const COLOURS = ["#c3c9d2", "#6fb1ee", "#7fd0a6", "#f2cf66", "#f3a267", "#c9a0e8", "#ee9db5", "#8fd3dc"];
const RATIO_STEPS = [[0, "#d5d9df"], [1.1, "#c5e3d2"], [1.5, "#97d2b9"], [2, "#66bfae"], [3, "#4ba8b8"], [5, "#5d92d4"]];
// The page draws a bounded number of things, however many files there are.
const PAGE_ROWS = 100, TOP_TILES = 300, INNER_TILES = 40;

const $ = id => document.getElementById(id);
const data = JSON.parse($("data").textContent);

function element(tag, text, className) {
  const e = document.createElement(tag);
  if (text !== undefined) e.textContent = text;
  if (className) e.className = className;
  return e;
}

function bytes(n) {
  let unit = 0;
  for (; Math.abs(n) >= 1023.95; unit++) n /= 1024;
  return unit ? `${n.toFixed(1)} ${" KMGTPE"[unit]}iB` : `${n} B`;
}

const count = n => n.toLocaleString("en");
const taken = s => s.stored + s.inRecord;
const ratio = s => taken(s) ? (s.size - s.holes) / taken(s) : 0;
const ratioText = s => taken(s) ? ratio(s).toFixed(2) : "";
const saved = s => s.size - s.holes - taken(s);

function swatch(colour, text) {
  const label = element("span"), box = element("span", "", "swatch");
  box.style.background = colour;
  label.append(box, text);
  return label;
}

function tableRow(cells) {
  const row = element("tr");
  for (const content of cells) row.appendChild(element("td")).append(content);
  return row;
}

// The tree

const newGroup = (name, parent) =>
  ({ name, parent, size: 0, stored: 0, inRecord: 0, holes: 0, count: 0, byAlgorithm: ALGORITHMS.map(() => 0) });
const newFolder = (name, parent, path) => Object.assign(newGroup(name, parent), { path, folders: new Map(), files: [] });

function addTo(group, item) {
  group.size += item.size;
  group.stored += item.stored - (item.shared ?? 0); // a shared chunk counts once
  group.inRecord += item.inRecord;
  group.holes += item.holes;
  group.count += item.count ?? 1;
  if (item.byAlgorithm) item.byAlgorithm.forEach((size, i) => group.byAlgorithm[i] += size);
  else group.byAlgorithm[item.algorithm] += item.size;
}

function buildTree(rows) {
  const root = newFolder("/", null, "/"), files = [];
  let folder = root;
  for (const row of rows) {
    if (typeof row === "string") {
      folder = root;
      for (const name of row.split("/").filter(Boolean)) {
        if (!folder.folders.has(name)) folder.folders.set(name, newFolder(name, folder, `${folder.path}${name}/`));
        folder = folder.folders.get(name);
      }
      continue;
    }
    const [name, record, algorithm, size, stored, inRecord, holes, fragments, repeat, note, shared] = row;
    const file = { name, folder, path: folder.path + name, record, algorithm, size, stored, inRecord, holes, fragments, note, shared };
    files.push(file);
    if (repeat) continue; // a hard link counts once
    folder.files.push(file);
    for (let f = folder; f; f = f.parent) addTo(f, file);
  }
  return { root, files };
}

const { root, files } = buildTree(data.rows);
const view = { folder: root, sort: 2, descending: true, page: 0, sorted: files, matches: files };

// Totals

function drawTotals() {
  document.title = $("title").textContent = `Compression in ${data.image}`;
  $("subtitle").textContent = `${data.label ? `Volume ${data.label}. ` : ""}Hard links count once. Made by ntfsz ${data.version}.`;
  for (const [group, n, size, stored, inRecord, holes] of data.totals) {
    const s = { size, stored, inRecord, holes }, colour = COLOURS[ALGORITHMS.indexOf(group)];
    $("totals").tBodies[0].append(tableRow([colour ? swatch(colour, group) : group,
      count(n), bytes(size), bytes(stored), ratioText(s), bytes(saved(s)), bytes(holes)]));
  }
  for (const [value, label] of [[count(root.count), "files listed"], [bytes(root.size), "of content"],
    [bytes(root.stored), "stored in clusters"], [bytes(saved(root)), `saved, at a ratio of ${ratioText(root) || "–"}`]]) {
    $("cards").appendChild(element("div")).append(element("b", value), label);
  }
}

// The treemap

function colourOf(item) {
  if ($("colour").value === "ratio") return RATIO_STEPS.findLast(([least]) => Math.max(ratio(item), 0) >= least)[1];
  return COLOURS[item.algorithm ?? item.byAlgorithm.indexOf(Math.max(...item.byAlgorithm))];
}

// largest returns a folder's largest items, and the rest as one.
function largest(folder, most) {
  folder.items ??= [...folder.folders.values(), ...folder.files].filter(i => i.size > 0).sort((a, b) => b.size - a.size);
  if (folder.items.length <= most) return folder.items;
  const rest = newGroup(`${count(folder.items.length - most)} more`, folder);
  for (let i = most; i < folder.items.length; i++) addTo(rest, folder.items[i]);
  return [...folder.items.slice(0, most), rest].sort((a, b) => b.size - a.size);
}

// squarify lays items out in strips along the shorter side, each grown while its tiles get squarer.
function squarify(items, x, y, width, height, place) {
  let left = items.reduce((sum, item) => sum + item.size, 0);
  for (let start = 0, end; start < items.length && width > 0 && height > 0; start = end) {
    const side = Math.min(width, height), scale = width * height / left;
    let sum = 0, best = Infinity;
    for (end = start; end < items.length; end++) {
      const squared = ((sum + items[end].size) * scale / side) ** 2;
      const worst = Math.max(items[start].size * scale / squared, squared / (items[end].size * scale));
      if (worst > best) break;
      best = worst;
      sum += items[end].size;
    }
    const thickness = sum * scale / side, upright = width >= height;
    let along = 0;
    for (const item of items.slice(start, end)) {
      const length = side * item.size / sum;
      if (upright) place(item, x, y + along, thickness, length);
      else place(item, x + along, y, length, thickness);
      along += length;
    }
    if (upright) { x += thickness; width -= thickness; } else { y += thickness; height -= thickness; }
    left -= sum;
  }
}

function tile(parent, item, x, y, width, height) {
  const t = parent.appendChild(element("div", width > 36 && height > 18 ? item.name : "", "tile"));
  t.style.cssText = `left:${x}px;top:${y}px;width:${width}px;height:${height}px;background:${colourOf(item)}`;
  t.title = `${item.path ?? item.name}\n${bytes(item.size)}, stored in ${bytes(item.stored)}, ratio ${ratioText(item) || "–"}`;
  return t;
}

function drawTreemap() {
  const map = $("treemap");
  map.replaceChildren();
  squarify(largest(view.folder, TOP_TILES), 0, 0, map.clientWidth, map.clientHeight, (item, x, y, width, height) => {
    const t = tile(map, item, x, y, width, height);
    t.classList.add("top");
    if (!item.folders) return;
    t.classList.add("folder");
    t.tabIndex = 0;
    t.role = "button";
    t.onclick = () => enter(item);
    t.onkeydown = event => event.key === "Enter" && enter(item);
    if (width < 60 || height < 48) return;
    t.classList.add("open");
    t.style.background = "";
    t.append(`  ${bytes(item.size)}`);
    squarify(largest(item, INNER_TILES), 3, 19, width - 6, height - 22, (...placed) => tile(t, ...placed).style.fontWeight = 400);
  });
  $("legend").replaceChildren(...$("colour").value === "ratio"
    ? RATIO_STEPS.map(([least, colour]) => swatch(colour, least ? `${least}+` : "under 1.1"))
    : ALGORITHMS.flatMap((name, i) => root.byAlgorithm[i] ? [swatch(COLOURS[i], name)] : []));
}

// The history has an entry for each folder from the root to the one shown, so Back goes up.
function enter(folder) {
  history.pushState(folder.path, "");
  show(folder);
}

const folderAt = path => path.split("/").filter(Boolean).reduce((f, name) => f.folders.get(name) ?? f, root);

function show(folder) {
  view.folder = folder;
  $("trail").replaceChildren();
  for (let f = folder, up = 0; f; f = f.parent, up++) {
    const button = element("button", f.parent ? `${f.name} /` : "All /");
    button.onclick = () => {
      show(f);
      if (up) history.go(-up);
    };
    $("trail").prepend(button);
  }
  drawTreemap();
  filterFiles();
}

// The table of files

const COLUMNS = [
  ["Path", f => f.path, f => f.note ? `${f.path}  (${f.note})` : f.path],
  ["Algorithm", f => f.algorithm, f => swatch(COLOURS[f.algorithm], ALGORITHMS[f.algorithm])],
  ["Size", f => f.size, f => bytes(f.size)],
  ["Stored", f => f.stored, f => f.inRecord ? "resident" : bytes(f.stored)],
  ["Ratio", ratio, ratioText],
  ["Saved", saved, f => bytes(saved(f))],
  ["Holes", f => f.holes, f => bytes(f.holes)],
  ["Fragments", f => f.fragments, f => count(f.fragments)],
  ["Record", f => f.record, f => String(f.record)],
];

function sortFiles() {
  const keys = files.map(COLUMNS[view.sort][1]), sign = view.descending ? -1 : 1;
  view.sorted = keys.map((_, i) => i).sort((a, b) => keys[a] < keys[b] ? -sign : keys[a] > keys[b] ? sign : a - b).map(i => files[i]);
  [...$("files").tHead.rows[0].cells].forEach((heading, i) =>
    heading.ariaSort = i !== view.sort ? null : view.descending ? "descending" : "ascending");
}

// matcher takes text as a part of a path, and text with * or ? as a glob for a path's last names.
function matcher(text) {
  if (!/[*?]/.test(text)) return path => path.includes(text);
  const wildcards = { "?": "[^/]", "*": "[^/]*", "**": ".*", "**/": "(.*/)?" };
  const body = text.replace(/\*{3,}/g, "**").replace(/\*\*\/?|[*?.+^${}()|[\]]/g, mark => wildcards[mark] ?? `\\${mark}`);
  const glob = new RegExp(`${text.startsWith("/") ? "^" : "/"}${body}$`, "u");
  return path => glob.test(path);
}

function filterFiles() {
  const wanted = $("search").value.trim().toLowerCase().replaceAll("\\", "/").replace(/^[a-z]:\//, "/");
  const matches = matcher(wanted), within = view.folder.path;
  view.matches = view.sorted.filter(f =>
    f.folder.path.startsWith(within) && (!wanted || matches(f.lower ??= f.path.toLowerCase())));
  drawPage(0);
}

function drawPage(page) {
  const first = page * PAGE_ROWS, shown = view.matches.slice(first, first + PAGE_ROWS);
  view.page = page;
  $("files").tBodies[0].replaceChildren(...shown.map(f => tableRow(COLUMNS.map(([, , show]) => show(f)))));
  $("count").textContent = shown.length ? `${count(first + 1)}–${count(first + shown.length)} of ${count(view.matches.length)}` : "No files";
  $("previous").disabled = page === 0;
  $("next").disabled = first + PAGE_ROWS >= view.matches.length;
}

COLUMNS.forEach(([title], i) => {
  $("files").tHead.rows[0].appendChild(element("th")).appendChild(element("button", title)).onclick = () => {
    view.descending = view.sort === i ? !view.descending : i > 1;
    view.sort = i;
    sortFiles();
    filterFiles();
  };
});
$("search").oninput = filterFiles;
$("colour").onchange = window.onresize = drawTreemap;
$("previous").onclick = () => drawPage(view.page - 1);
$("next").onclick = () => drawPage(view.page + 1);

drawTotals();
sortFiles();
// Start where the tree first branches.
let start = root;
while (start.folders.size === 1 && !start.files.length && files.every(f => f.folder !== start)) [start] = start.folders.values();
window.onpopstate = event => show(folderAt(event.state ?? "/"));
if (history.state === null) { // it is not a reload
  history.replaceState("/", "");
  const above = [];
  for (let f = start; f.parent; f = f.parent) above.unshift(f.path);
  for (const path of above) history.pushState(path, "");
}
show(folderAt(history.state));
