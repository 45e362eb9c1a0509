// Turns a reference, a relation and a heading into SQL.

import {$, el, offer} from './util.js';
import {camera, overlays, redraw, toPixel, viewOf} from './map.js';
import {current, inFrame, layers, named} from './layers.js';
import {run} from './result.js';

const ARM = 90; // pixels from the reference to the heading's handle
const CONTROLS = ['heading', 'spread', 'distance', 'count'];
const TURNED = ['front', 'right_front', 'right', 'right_behind', 'behind', 'left_behind', 'left', 'left_front', 'same'];
const TILES = ['N', 'NE', 'E', 'SE', 'S', 'SW', 'W', 'NW', 'O'];
const TOPOLOGY = ['intersects', 'within', 'contains', 'touches', 'crosses', 'overlaps', 'covers', 'covered_by', 'disjoint', 'equals'];

const relations = new Map();
let reference = null; // {Label, Center}, and for a record Collection, ID and Type

const number = id => Number($(id).value) || 0;
const text = value => `'${value.replaceAll("'", "''")}'`;

// A relation has a label, the controls that it uses, and a function from the
// reference's shape and its middle, as SQL, to the end of a statement.
function addGroup(label, members) {
  $('relation').append(el('optgroup', {label}, ...members.map(([value, label, uses, clause]) => {
    relations.set(value, {uses, clause});
    return el('option', {value}, label);
  })));
}

function addRelations(directions) {
  const words = name => name.replaceAll('_', ' ');
  const plain = name => [name, words(name), [], b => `WHERE ${name}(geom,\n  ${b})`];
  addGroup('Heading and distance', [
    ['cone', 'ahead, in a cone', ['heading', 'spread'], (_, p) => `WHERE in_cone(geom,\n  ${p},\n  ${number('heading')}, ${number('spread')})`],
    ['dwithin', 'within a distance', ['distance'], b => `WHERE dwithin(geom,\n  ${b},\n  ${number('distance')}${camera.lonlat ? 'km' : ''})`],
    ['nearest', 'the nearest', ['count'], b => `ORDER BY distance(geom,\n  ${b})\nLIMIT ${number('count')}`],
  ]);
  addGroup('Tiles, turned to a heading', TURNED.map(tile =>
    [tile, `in the ${words(tile)} tile`, ['heading'], b => `WHERE in_tile(geom,\n  ${b},\n  '${tile}', ${number('heading')})`]));
  addGroup('Tiles', TILES.map(tile => [tile, `in tile ${tile}`, [], b => `WHERE in_tile(geom,\n  ${b},\n  '${tile}')`]));
  addGroup('Directions', directions.map(plain));
  addGroup('Topology', TOPOLOGY.map(plain));
}

export const selectFrom = layer => `SELECT id, ${layer.Label ? `${layer.Label}, ` : ''}geom FROM ${layer.Quoted}`;

function statement() {
  let shape = `point(${reference.Center.X}, ${reference.Center.Y})`, middle = shape;
  if (reference.Collection) {
    const of = what => `(SELECT ${what} FROM ${named(reference.Collection).Quoted} WHERE id = ${text(reference.ID)})`;
    shape = of('geom');
    middle = reference.Type.toLowerCase() === 'point' ? shape : of('centroid(geom)');
  }
  return `${selectFrom(named($('target').value))}\n${relations.get($('relation').value).clause(shape, middle)}`;
}

const uses = control => reference !== null && relations.get($('relation').value).uses.includes(control);

let running = 0, behind = false;

// A drag changes the statement faster than it runs, so the latest waits its turn.
async function update(event) {
  for (const id of CONTROLS) $(id).closest('label').hidden = !uses(id);
  for (const id of ['heading', 'spread']) $(`${id}-text`).value = `${number(id)}°`;
  redraw();
  if (!reference) return;
  $('sql').value = statement();
  behind = running > 0 && event?.type === 'input';
  if (behind) return;
  running++;
  await run();
  running--;
  if (behind) update();
}

export function setReference(next) {
  reference = next;
  $('ask').hidden = !reference;
  $('ask-hint').hidden = Boolean(reference);
  if (reference) {
    $('reference').textContent = reference.Label;
    offer($('target'), layers.filter(inFrame).map(layer => [layer.Name, layer.Name]));
    $('target').value = current.Name;
    const {MinY, MaxY} = viewOf(0).Box;
    $('distance').value = Number(((MaxY - MinY) / 5 * (camera.lonlat ? 111 : 1)).toPrecision(1));
    $('unit').value = camera.lonlat ? 'km' : '';
  }
  update();
}

// Returns how much wider a step east is drawn at the reference than a step north.
function stretch() {
  if (!camera.lonlat) return 1;
  const [x0, y0] = toPixel(0, 0), [x1, y1] = toPixel(1, 1);
  return (x1 - x0) / (y0 - y1) / Math.max(Math.cos(reference.Center.Y * Math.PI / 180), 0.05);
}

const centre = () => toPixel(reference.Center.X, reference.Center.Y);

overlays.push(ctx => {
  $('handle').hidden = !uses('heading');
  if ($('handle').hidden) return;
  const [x, y] = centre(), heading = number('heading') * Math.PI / 180;
  const angle = Math.atan2(Math.sin(heading) * stretch(), Math.cos(heading));
  const tipX = x + ARM * Math.sin(angle), tipY = y - ARM * Math.cos(angle);
  Object.assign($('handle').style, {left: `${tipX}px`, top: `${tipY}px`});
  Object.assign(ctx, {strokeStyle: '#1d3557', lineWidth: 2.5});
  ctx.beginPath();
  ctx.moveTo(x, y);
  ctx.lineTo(tipX, tipY);
  ctx.stroke();
  ctx.setLineDash([1, 5]);
  ctx.lineWidth = 1.25;
  ctx.beginPath();
  ctx.arc(x, y, ARM, 0, 2 * Math.PI);
  ctx.stroke();
});

function turn(event) {
  if (!$('handle').hasPointerCapture(event.pointerId)) return;
  const [x, y] = centre(), map = $('map').getBoundingClientRect();
  const radians = Math.atan2((event.clientX - map.left - x) / stretch(), y - (event.clientY - map.top));
  $('heading').value = (Math.round(radians * 180 / Math.PI) + 360) % 360;
  $('heading').dispatchEvent(new Event('input'));
}

export function startAsking(directions) {
  addRelations(directions);
  for (const id of CONTROLS) $(id).oninput = update;
  $('relation').onchange = update;
  $('target').onchange = () => {
    $('using').value = '';
    update();
  };
  $('forget').onclick = () => setReference(null);
  $('handle').onpointerdown = event => $('handle').setPointerCapture(event.pointerId);
  $('handle').onpointermove = turn;
}
