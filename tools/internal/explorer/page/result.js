// The SQL box, the table of rows, and the result on the map.

import {$, api, count, el, latest, millis, offer, swatch, whole} from './util.js';
import {Sheet, fit, toRect} from './map.js';
import {paintRegion, paintSketch, radiusFor} from './paint.js';

const PATIENCE_SECONDS = 120;
const LIT = '#e4572e', REGION = '#f2a900', REFERENCE = '#1d3557', OTHER = '#9aa3ad';
const KINDS = ['#e4572e', '#2a6fdb', '#1b9e77', '#9b4dca', '#d9a400', '#e0529c', '#17b0c4'];
const RANGES = ['#fdc44e', '#f99a3e', '#ee6c45', '#d34361', '#a52c7a', '#6f1f82', '#33136b'];

export let result = null; // the server's answer, with the statement that it answers
let row = null;
let onResult;
const next = latest();

const region = new Sheet('region', 1, () => result?.statement, (ctx, raster) => {
  if (raster) paintRegion(ctx, raster, REGION);
});

const lit = new Sheet('result', 3, () => {
  const column = $('colour').value;
  return result && {Result: result.Result, Colour: column === '' ? null : result.Columns.indexOf(column), Row: row};
}, (ctx, answer) => {
  const labels = answer.Labels ?? [], ranges = labels.length - answer.Other;
  const colourOf = i => !labels.length ? LIT : i === ranges ? OTHER :
    answer.Ordered ? RANGES[Math.round(i * (RANGES.length - 1) / Math.max(ranges - 1, 1))] : KINDS[i];
  const dots = answer.Classes.reduce((n, sketch) => n + (sketch.Dots?.length ?? 0) / 2, 0);
  const radius = radiusFor(dots) * (dots > 12000 ? 1 : 1.3);
  const order = [...answer.Classes.keys()].sort((a, b) => (b === ranges) - (a === ranges)); // the rest underneath
  for (const i of order) paintSketch(ctx, answer.Classes[i], {colour: colourOf(i), fill: colourOf(i) + (labels.length ? 'b0' : '48'), width: 1.5, radius});
  paintSketch(ctx, answer.References, {colour: REFERENCE, fill: `${REFERENCE}20`, width: 2, radius: 5});
  paintSketch(ctx, answer.Row, {colour: '#111111', fill: '#ffffff60', width: 3, radius: 6});
  $('legend').hidden = !labels.length;
  $('legend').replaceChildren(...labels.map((label, i) => el('li', {}, swatch(colourOf(i)), label)));
});

function setRunning(running) {
  $('run').hidden = running;
  $('cancel').hidden = !running;
}

// Runs the SQL box. With reveal, the map goes to a result that is out of sight.
export async function run(reveal = false) {
  const statement = {SQL: $('sql').value, Using: $('using').value};
  const signal = next(), patience = AbortSignal.timeout(PATIENCE_SECONDS * 1000);
  const slow = setTimeout(() => {
    if (signal.aborted) return;
    setRunning(true);
    $('status').textContent = 'Running…';
  }, 250);
  try {
    show({...await api('query', statement, AbortSignal.any([signal, patience])), statement});
    if (reveal && result.Extent && !inSight(result.Extent)) fit(result.Extent, 0.7);
  } catch (error) {
    if (signal.aborted) return;
    show(null, patience.aborted ? `Stopped after ${PATIENCE_SECONDS} seconds. rhumb query has no such limit.` : error.message);
    if (reveal && error.Line) pointAt(error.Line, error.Column);
  } finally {
    clearTimeout(slow);
  }
}

export function clear() {
  next();
  show(null);
}

function inSight(box) {
  const [x, y, w, h] = toRect(box), map = $('map');
  return x + w >= 0 && y + h >= 0 && x <= map.clientWidth && y <= map.clientHeight;
}

function pointAt(line, column) {
  const lines = $('sql').value.split('\n').slice(0, line);
  lines.push([...lines.pop()].slice(0, column - 1).join(''));
  const at = lines.join('\n').length;
  $('sql').focus();
  $('sql').setSelectionRange(at, at);
}

function show(answer, error = '') {
  result = answer;
  row = null;
  setRunning(false);
  Object.assign($('error'), {textContent: error, hidden: !error});
  $('status').textContent = $('status').title = result ? summary() : error ? 'The statement failed.' : 'Run a statement to see its rows.';
  $('plan').textContent = result?.Plan?.join('\n') ?? '';
  if (result) offer($('colour'), [['', 'nothing'], ...result.Columns.map(name => [name, name])]);
  else $('legend').hidden = true;
  showTable();
  onResult();
  region.refresh();
  lit.refresh();
}

function summary() {
  const {Cost, Kept, Lit, Rows} = result, parts = [`${count(Cost.Rows, 'row')} in ${millis(Cost.Milliseconds)} ms`];
  if (Rows?.length < Cost.Rows) parts.push(`${whole(Rows.length)} listed`);
  if (Kept && !Lit) parts.push('select geom or id to see them on the map');
  else if (Lit < Cost.Rows) parts.push(`${whole(Lit)} on the map`);
  return parts.join(' · ');
}

function showTable() {
  const rows = result?.Rows ?? [], table = $('rows');
  const header = (name, i) => el('th', {className: rows[0]?.Cells[i].Kind === 'number' ? 'number' : ''}, name);
  table.tHead.replaceChildren(el('tr', {}, ...(result?.Columns ?? []).map(header)));
  table.tBodies[0].replaceChildren(...rows.map(({Cells}, i) =>
    el('tr', {onclick: () => pickRow(i)}, ...Cells.map(cell => el('td', {className: cell.Kind ?? ''}, cell.Text)))));
}

function pickRow(i) {
  row = row === i ? null : i;
  [...$('rows').tBodies[0].rows].forEach((tr, at) => tr.classList.toggle('current', at === row));
  const box = result.Rows[i].Box;
  if (row !== null && box && (box.MinX < box.MaxX || box.MinY < box.MaxY || !inSight(box))) fit(box, 0.5);
  lit.refresh();
}

export function startResults(listener) {
  onResult = listener;
  offer($('colour'), [['', 'nothing']]);
  $('colour').onchange = () => lit.refresh();
  $('run').onclick = () => run(true);
  $('clear').onclick = clear;
  $('cancel').onclick = () => {
    clear();
    $('status').textContent = 'Cancelled';
  };
  $('show-plan').onchange = ({target}) => {
    $('plan').hidden = !target.checked;
    $('rows').hidden = target.checked;
  };
  $('sql').onkeydown = event => {
    if (event.key !== 'Enter' || !(event.ctrlKey || event.metaKey)) return;
    event.preventDefault();
    run(true);
  };
}
