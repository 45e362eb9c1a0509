// The collections: their list, and their sheets.

import {$, el, whole} from './util.js';
import {Sheet, camera, fit, toRect, underlays} from './map.js';
import {paintDensity, paintSketch, radiusFor} from './paint.js';

const GROUND = '#8b9384'; // for the lowest of several
const COLOURS = ['#5478a8', '#6db9d6', '#9a7fb0', '#a8956a', '#4f9a94', '#b07f8f'];
const SHOWN_AT_FIRST = 6;

export const layers = [];
export let current = null; // the collection that the map is fitted to, and the index panel shows

// Only collections that share a frame can lie on one map.
const frameOf = layer => layer.Space === 'lonlat' ? 'lonlat' : `plane ${layer.CRS}`;
export const inFrame = layer => frameOf(layer) === frameOf(current);
export const onMap = layer => layer.box.checked && inFrame(layer);
export const named = name => layers.find(layer => layer.Name === name);

export function addLayers(collections, onChoose) {
  // Few records are usually large ones, so they go underneath.
  [...collections].sort((a, b) => a.Records - b.Records).forEach((layer, i) => {
    const above = collections.length - 1 - i, colour = above && !i ? GROUND : COLOURS[above % COLOURS.length];
    layer.sheet = new Sheet('layer', i - collections.length, () => onMap(layer) ? {Collection: layer.Name} : null, (ctx, answer) => {
      const radius = radiusFor((answer.Dots?.length ?? 0) / 2);
      if (answer.Density) paintDensity(ctx, answer.Density, colour);
      paintSketch(ctx, answer, {colour, fill: i ? `${colour}22` : '#fdfcf8', radius, edge: `${colour}c0`});
    });
    layer.box = el('input', {type: 'checkbox', checked: i < SHOWN_AT_FIRST, ariaLabel: `Show ${layer.Name}`, onchange: () => layer.sheet.refresh()});
    layer.box.style.accentColor = colour;
    layer.item = el('li', {className: 'pair'}, layer.box,
      el('button', {className: 'plain', title: `${layer.Space} ${layer.CRS}`.slice(0, 100), onclick: () => onChoose(layer)}, layer.Name),
      el('span', {className: 'hint'}, whole(layer.Records)));
    layers.push(layer);
  });
  $('layers').replaceChildren(...layers.map(layer => layer.item));
}

// Makes a collection the current one, and reports whether that changed the frame.
export function choose(layer) {
  const reframed = !current || !inFrame(layer);
  current = layer;
  for (const other of layers) {
    other.item.classList.toggle('current', other === layer);
    other.box.disabled = !inFrame(other);
    other.item.title = inFrame(other) ? '' : 'This lies in another coordinate system. Click its name to go there.';
  }
  if (reframed) {
    Object.assign(camera, {lonlat: layer.Space === 'lonlat', least: 0, scale: 100});
    layer.box.checked = true;
    fit(layer.Extent ?? {MinX: -90, MinY: -90, MaxX: 90, MaxY: 90});
    camera.least = camera.lonlat ? 1 : camera.scale / 1e4;
    for (const other of layers) other.sheet.refresh();
  }
  return reframed;
}

underlays.push(ctx => {
  if (!camera.lonlat) return;
  ctx.strokeStyle = '#dce5ec';
  for (let x = -180; x < 180; x += 30) {
    for (let y = -90; y < 90; y += 30) ctx.strokeRect(...toRect({MinX: x, MinY: y, MaxX: x + 30, MaxY: y + 30}));
  }
});
