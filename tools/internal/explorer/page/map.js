// The camera, and the sheets that it looks at. A sheet is a picture of one
// answer from the server. Moving only shifts and scales the pictures, so its
// cost does not depend on the data; fresh ones replace them as they arrive.

import {$, api, latest, report} from './util.js';

const MARGIN = 96; // pixels fetched beyond each edge
const MAX_SIDE = 8192;
const canvas = $('map');
const sheets = [];

export const camera = {x: 0, y: 0, scale: 1, least: 0, lonlat: false};
export const underlays = [], overlays = []; // functions that draw on each frame

// A degree of longitude is drawn as wide as it is in the middle of the map, fading
// to plain longitude and latitude as the whole world comes into view.
function scaleX() {
  if (!camera.lonlat) return camera.scale;
  const parallel = Math.abs(camera.y) * Math.max(0, 1 - (canvas.clientHeight / camera.scale / 120) ** 2);
  return camera.scale * Math.cos(Math.min(parallel, 80) * Math.PI / 180);
}

export function toPixel(x, y) {
  return [canvas.clientWidth / 2 + (x - camera.x) * scaleX(), canvas.clientHeight / 2 - (y - camera.y) * camera.scale];
}

export function toWorld(px, py) {
  return [camera.x + (px - canvas.clientWidth / 2) / scaleX(), camera.y - (py - canvas.clientHeight / 2) / camera.scale];
}

export function toRect(box) {
  const [left, top] = toPixel(box.MinX, box.MaxY), [right, bottom] = toPixel(box.MaxX, box.MinY);
  return [left, top, right - left, bottom - top];
}

export function viewOf(margin) {
  const w = canvas.clientWidth + margin, h = canvas.clientHeight + margin;
  const [MinX, MaxY] = toWorld(-margin, -margin), [MaxX, MinY] = toWorld(w, h);
  return {Box: {MinX, MinY, MaxX, MaxY}, Width: Math.min(w + margin, MAX_SIDE), Height: Math.min(h + margin, MAX_SIDE)};
}

// Rounds a coordinate to what a pixel can tell.
export const rounded = n => Number(n.toFixed(Math.max(0, Math.min(Math.ceil(Math.log10(camera.scale)), 20))));

function setScale(scale) {
  const most = 1e11 / Math.max(Math.abs(camera.x), Math.abs(camera.y), 1e-9); // well within a float's digits
  camera.scale = Math.min(Math.max(scale, camera.least), most);
}

export function pan(dx, dy) {
  camera.x -= dx / scaleX();
  camera.y += dy / camera.scale;
  if (camera.lonlat) camera.y = Math.max(-90, Math.min(camera.y, 90));
  moved();
}

// Zooms so that the place under a pixel stays there.
export function zoom(factor, px = canvas.clientWidth / 2, py = canvas.clientHeight / 2) {
  const place = toWorld(px, py);
  setScale(camera.scale * factor);
  pan(0, py - toPixel(...place)[1]);
  pan(px - toPixel(...place)[0], 0);
}

// Shows a box, filling that share of the map. A point keeps the scale.
export function fit(box, share = 0.92) {
  camera.x = box.MinX / 2 + box.MaxX / 2;
  camera.y = box.MinY / 2 + box.MaxY / 2;
  const scale = share * Math.min(canvas.clientWidth / (box.MaxX - box.MinX), canvas.clientHeight / (box.MaxY - box.MinY));
  if (scale > 0 && scale < Infinity) setScale(scale);
  moved();
}

export class Sheet {
  #next = latest();
  #picture = document.createElement('canvas');
  #view = null;  // of the picture, if there is one
  #busy = false;
  #behind = false;

  // ask returns the request, or null for an empty sheet. paint draws the answer.
  constructor(endpoint, depth, ask, paint) {
    Object.assign(this, {endpoint, depth, ask, paint});
    sheets.push(this);
    sheets.sort((a, b) => a.depth - b.depth);
  }

  async refresh() {
    const signal = this.#next(), request = this.ask(), View = viewOf(MARGIN);
    this.#busy = Boolean(request);
    this.#behind = false;
    if (!request) return this.#clear();
    try {
      this.#keep(await api(this.endpoint, {...request, View}, signal), View);
    } catch (error) {
      if (signal.aborted) return;
      this.#clear();
      report(error);
    }
    this.#busy = false;
    if (this.#behind) this.refresh();
  }

  // While the camera moves, one request at a time is under way.
  follow() {
    if (this.#busy) this.#behind = true;
    else this.refresh();
  }

  get busy() { return this.#busy; }

  #clear() {
    this.#view = null;
    this.#picture.width = 0;
    redraw();
  }

  #keep(answer, view) {
    this.#view = view;
    this.paint(contextOf(this.#picture, view.Width, view.Height), answer);
    redraw();
  }

  draw(ctx) {
    if (this.#view) ctx.drawImage(this.#picture, ...toRect(this.#view.Box));
  }
}

// Returns a blank context of that size in CSS pixels.
function contextOf(target, width, height) {
  const ratio = Math.min(devicePixelRatio, 2), ctx = target.getContext('2d');
  const w = Math.round(width * ratio), h = Math.round(height * ratio);
  if (target.width !== w || target.height !== h) Object.assign(target, {width: w, height: h});
  else ctx.reset();
  ctx.scale(ratio, ratio);
  ctx.lineJoin = ctx.lineCap = 'round';
  return ctx;
}

let frame = 0, timer = 0;

export function redraw() {
  frame ||= requestAnimationFrame(() => {
    frame = 0;
    const ctx = contextOf(canvas, canvas.clientWidth, canvas.clientHeight);
    for (const draw of [...underlays, ...sheets.map(s => s.draw.bind(s)), ...overlays]) {
      ctx.save();
      draw(ctx);
      ctx.restore();
    }
    canvas.ariaBusy = String(timer !== 0 || sheets.some(s => s.busy));
  });
}

function moved() {
  redraw();
  timer ||= setTimeout(() => {
    timer = 0;
    for (const sheet of sheets) sheet.follow();
    redraw();
  }, 120);
}

new ResizeObserver(moved).observe(canvas);
