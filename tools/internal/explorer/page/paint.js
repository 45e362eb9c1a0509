// Draws what the server sends. Colours are #rrggbb.

export const SUBPIXELS = 4; // a path's units to a pixel
const CELL = 2;             // pixels to a side of a raster's cell

function trace(ctx, path) {
  ctx.moveTo(path[0] / SUBPIXELS, path[1] / SUBPIXELS);
  for (let i = 2; i < path.length; i += 2) ctx.lineTo(path[i] / SUBPIXELS, path[i + 1] / SUBPIXELS);
}

// Each shape is a path of its own: one path of thousands is far slower to fill.
export function paintSketch(ctx, sketch, {colour, fill, edge = colour, width = 1, radius = 3, rim = '#ffffff'}) {
  Object.assign(ctx, {fillStyle: fill, strokeStyle: edge, lineWidth: width * 0.75});
  for (const rings of sketch.Areas ?? []) {
    ctx.beginPath();
    for (const ring of rings) trace(ctx, ring);
    ctx.fill('evenodd');
    ctx.stroke();
  }
  Object.assign(ctx, {strokeStyle: colour, lineWidth: width});
  for (const line of sketch.Lines ?? []) {
    ctx.beginPath();
    trace(ctx, line);
    ctx.stroke();
  }
  const dots = sketch.Dots ?? [];
  Object.assign(ctx, {fillStyle: colour, strokeStyle: rim, lineWidth: 0.75});
  for (let i = 0; i < dots.length; i += 2) {
    const x = dots[i] / SUBPIXELS, y = dots[i + 1] / SUBPIXELS;
    if (radius <= 1) {
      ctx.fillRect(x - 1, y - 1, 2, 2);
      continue;
    }
    ctx.beginPath();
    ctx.arc(x, y, radius, 0, 2 * Math.PI);
    ctx.fill();
    if (radius >= 2.5) ctx.stroke();
  }
}

// The more dots, the smaller each.
export const radiusFor = dots => dots > 12000 ? 1 : dots > 2500 ? 1.5 : dots > 500 ? 2 : dots > 60 ? 2.7 : 3.5;

// tint gives [red, green, blue, alpha] for a cell that is not 0.
function paintRaster(ctx, {Columns, Rows, Cells}, tint) {
  const cells = atob(Cells), image = new ImageData(Columns, Rows);
  for (let i = 0; i < cells.length; i++) {
    const value = cells.charCodeAt(i);
    if (value) image.data.set(tint(value, i, cells), 4 * i);
  }
  const canvas = new OffscreenCanvas(Columns, Rows);
  canvas.getContext('2d').putImageData(image, 0, 0);
  ctx.drawImage(canvas, 0, 0, Columns * CELL, Rows * CELL);
}

const channels = colour => [1, 3, 5].map(at => parseInt(colour.slice(at, at + 2), 16));

export function paintDensity(ctx, raster, colour) {
  const ramp = Array.from({length: 256}, (_, shade) =>
    [...channels(colour).map(c => c * Math.min(1, 1.55 - shade / 255)), Math.min(255, 85 + 0.9 * shade)]);
  paintRaster(ctx, raster, shade => ramp[shade]);
}

export function paintRegion(ctx, raster, colour) {
  const inside = [...channels(colour), 44], edge = [...channels(colour), 190], row = raster.Columns;
  const out = (cells, i) => cells.charCodeAt(i) === 0;
  paintRaster(ctx, raster, (_, i, cells) =>
    out(cells, i - 1) || out(cells, i + 1) || out(cells, i - row) || out(cells, i + row) ? edge : inside);
}
