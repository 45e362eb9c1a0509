// The index panel: each index's cost, one index's nodes, and a 2DR-tree's grid.

import {$, api, el, latest, millis, offer, report, whole} from './util.js';
import {Sheet, overlays, redraw, toRect} from './map.js';
import {SUBPIXELS} from './paint.js';
import {current} from './layers.js';
import {result, run} from './result.js';

const COST_SECONDS = 5; // for each index that was not chosen
const nextCosts = latest(), nextGrid = latest();
let tree = null; // the request that names the index on show
let path = [];   // the pages from below its root to the node whose grid is shown
let hovered = null;

const levelName = level => level ? `level ${level}` : 'leaves';

const sheet = new Sheet('nodes', 2, () => tree && {...tree, Level: Number($('level').value || -1)}, (ctx, answer) => {
  const boxes = (corners, strokeStyle, fillStyle, dash) => {
    Object.assign(ctx, {strokeStyle, fillStyle, lineCap: 'butt'});
    ctx.setLineDash(corners?.length < 8000 ? dash : []);
    for (let i = 0; i < corners?.length; i += 4) {
      const [left, top, right, bottom] = corners.slice(i, i + 4).map(n => Math.round(n / SUBPIXELS) + 0.5);
      if (fillStyle) ctx.fillRect(left, top, right - left, bottom - top);
      ctx.strokeRect(left, top, right - left, bottom - top);
    }
  };
  boxes(answer.Unreached, tree.Result && !answer.Stale ? '#6b778538' : '#1d355790', '', []);
  boxes(answer.Pruned, '#6b7785b0', '', [4, 3]);
  boxes(answer.Visited, '#12805c', '#12805c12', []);
  showLevels(answer.Levels ?? []);
  $('stale').hidden = !answer.Stale;
});

function showLevels(levels) {
  const downward = [...levels.keys()].reverse();
  offer($('level'), [['', 'hidden'], ...downward.map(level => [String(level), levelName(level)])]);
  $('levels').hidden = !levels.some(level => level.Visited);
  $('levels-of').textContent = tree.Index;
  $('levels').tBodies[0].replaceChildren(...downward.map(level => {
    const shown = $('level').value === String(level);
    const onclick = () => {
      $('level').value = shown ? '' : level;
      sheet.refresh();
    };
    return el('tr', {className: shown ? 'current' : '', onclick},
      ...[levelName(level), whole(levels[level].Visited), whole(levels[level].Pruned)].map(text => el('td', {}, text)));
  }));
}

// Runs the statement by each index in turn, once it has stopped changing.
async function showCosts(answer) {
  const signal = nextCosts(), rows = new Map();
  const fill = (name, ...texts) => rows.get(name).replaceChildren(...[name, ...texts].map(text => el('td', {}, text)));
  const fillCost = (name, cost) => {
    fill(name, whole(cost.Estimated), whole(cost.IndexPages), whole(cost.RecordPages));
    rows.get(name).title = `${millis(cost.Milliseconds)} ms. Click to force this index.`;
  };
  const names = answer ? [...new Set([...current.Indexes.map(index => index.Name), answer.Cost.Index])] : [];
  for (const name of names) {
    const onclick = () => {
      $('using').value = $('using').value === name ? '' : name;
      run();
    };
    rows.set(name, el('tr', {className: name === answer.Cost.Index ? 'current' : '', onclick}));
    fill(name, '', '…', '');
  }
  $('costs').tBodies[0].replaceChildren(...rows.values());
  if (!answer) return;
  fillCost(answer.Cost.Index, answer.Cost);
  await new Promise(resolve => setTimeout(resolve, 300));
  for (const name of names.filter(name => name !== answer.Cost.Index)) {
    if (signal.aborted) return;
    const patience = AbortSignal.timeout(COST_SECONDS * 1000);
    try {
      fillCost(name, await api('cost', {SQL: answer.statement.SQL, Using: name}, AbortSignal.any([signal, patience])));
    } catch (error) {
      fill(name, '', patience.aborted ? `over ${COST_SECONDS} s` : 'n/a', '');
      rows.get(name).title = error.message;
    }
  }
}

async function showGrid() {
  const signal = nextGrid();
  hover(null);
  $('node').hidden = current.Indexes.find(index => index.Name === tree?.Index)?.Kind !== 'twodr';
  if ($('node').hidden) return;
  try {
    const node = await api('grid', {...tree, Path: path}, signal);
    $('node-title').textContent = `Page ${node.Page}, ${node.Level ? levelName(node.Level) : 'a leaf'}: ${node.Columns} × ${node.Rows}`;
    $('node-up').disabled = !path.length;
    $('grid').style.setProperty('--columns', node.Columns);
    $('grid').style.setProperty('--rows', node.Rows);
    $('grid').classList.toggle('fine', node.Columns > 7 || node.Rows > 12); // no room for labels
    $('grid').replaceChildren(...(node.Cells ?? []).map(cell => {
      const button = gridCell(cell);
      button.style.gridArea = `${node.Rows - cell.Row} / ${cell.Column + 1}`; // north is up
      return button;
    }));
  } catch (error) {
    path = [];
    report(error);
  }
}

function gridCell({Box, Child, ID, Visited}) {
  const onclick = () => {
    if (!Child) return;
    path.push(Child);
    showGrid();
  };
  const title = Child ? `Open page ${Child}` : `id ${ID}`;
  return el('button', {className: Visited ? 'visited' : '', title, onclick, onpointerenter: () => hover(Box), onpointerleave: () => hover(null)},
    Child ? String(Child) : ID);
}

function hover(box) {
  hovered = box;
  redraw();
}

overlays.push(ctx => {
  if (!hovered) return;
  const [x, y, w, h] = toRect(hovered);
  ctx.lineWidth = 2;
  ctx.strokeRect(x - 3, y - 3, w + 6, h + 6);
});

// Shows the index that the result used, or else the one that is forced, or the first.
export function showIndex() {
  const names = current.Indexes.map(index => index.Name), answer = result?.Collection === current.Name ? result : null;
  $('index-of').textContent = `of ${current.Name}`;
  offer($('using'), [['', "the planner's choice"], ...names.map(name => [name, name]), ['scan', 'no index']]);
  const Index = [answer?.Cost.Index, $('using').value, names[0]].find(name => names.includes(name));
  if (Index !== tree?.Index || current.Name !== tree?.Collection) path = [];
  tree = Index === undefined ? null : {Collection: current.Name, Index, Result: answer?.Cost.Index === Index ? answer.Result : 0};
  $('level').disabled = !tree;
  if (!tree) $('levels').hidden = $('stale').hidden = true;
  sheet.refresh();
  showGrid();
  showCosts(answer);
}

$('level').onchange = () => sheet.refresh();
$('using').onchange = () => result || !$('error').hidden ? run() : showIndex();
$('node-up').onclick = () => {
  path.pop();
  showGrid();
};
