// Draws the chosen surface. There are too many pairs and outputs to embed a picture of each.
(() => {
  const byId = (name) => document.getElementById(`surface${name}`);
  const data = JSON.parse(byId("-data").textContent);
  const [canvas, output, across, up] = ["", "-output", "-across", "-up"].map(byId);
  const WIDTH = 760, HEIGHT = 500, SCALE = 3;
  const pen = canvas.getContext("2d");
  [canvas.width, canvas.height] = [WIDTH * SCALE, HEIGHT * SCALE];

  function write(text, x, y, align, { turned = false, room = WIDTH, halo = false } = {}) {
    pen.save();
    pen.translate(x, y);
    if (turned) pen.rotate(-Math.PI / 2);
    Object.assign(pen, { textAlign: align, fillStyle: "#000", strokeStyle: "#fff", lineWidth: 4, lineJoin: "round" });
    if (halo) pen.strokeText(text, 0, 0);
    pen.fillText(text, 0, 0, room);
    pen.restore();
  }

  function chosenSurface() {
    const [i, j] = [across.selectedIndex, up.selectedIndex];
    const stored = data.outputs[output.selectedIndex].pairs[`${Math.min(i, j)},${Math.max(i, j)}`];
    if (i < j) return stored;
    return {
      cells: stored.cells[0].map((_, column) => stored.cells.map((row) => row[column])),
      contours: stored.contours.map(({ level, points }) => ({ level, points: points.map(([x, y]) => [y, x]) })),
    };
  }

  function draw() {
    const { cells, contours } = chosenSurface();
    const [xAxis, yAxis] = [across, up].map((each) => data.axes[each.selectedIndex]);
    pen.setTransform(SCALE, 0, 0, SCALE, 0, 0);
    Object.assign(pen, { font: "13px system-ui, sans-serif", textBaseline: "middle", fillStyle: "#fff" });
    pen.fillRect(0, 0, WIDTH, HEIGHT);
    const labelWidth = Math.min(200, Math.max(...yAxis.ticks.map(([, text]) => pen.measureText(text).width)));
    const [left, right, top, bottom] = [42 + labelWidth, WIDTH - 130, 14, HEIGHT - 52];
    const [cellWidth, cellHeight] = [(right - left) / cells[0].length, (bottom - top) / cells.length];
    const [toX, toY] = [(x) => left + (x + 0.5) * cellWidth, (y) => bottom - (y + 0.5) * cellHeight];
    const values = cells.flat().filter((value) => value !== null);
    const [low, high] = [Math.min(...values), Math.max(...values)];
    const last = data.colours.length - 1;

    cells.forEach((row, y) => row.forEach((value, x) => {
      pen.fillStyle = value === null ? "#d9d9d9" : data.colours[Math.round(last * (value - low) / (high - low || 1))];
      pen.fillRect(toX(x - 0.5), toY(y + 0.5), cellWidth + 0.4, cellHeight + 0.4);
    }));
    Object.assign(pen, { strokeStyle: "#fff", lineWidth: 1.2 });
    const longest = new Map();
    for (const { level, points } of contours) {
      pen.beginPath();
      points.forEach(([x, y]) => pen.lineTo(toX(x), toY(y)));
      pen.stroke();
      if (points.length > (longest.get(level) ?? []).length) longest.set(level, points);
    }
    const labelled = [];
    longest.forEach((points, level) => {
      const [x, y] = points[points.length >> 1];
      const isNear = ([u, v]) => Math.abs(toX(x) - toX(u)) < 48 && Math.abs(toY(y) - toY(v)) < 16;
      if (labelled.some(isNear)) return;
      labelled.push([x, y]);
      write(level, toX(x), toY(y), "center", { halo: true });
    });
    xAxis.ticks.forEach(([x, text]) => write(text, toX(x), bottom + 14, "center", { room: (right - left) / xAxis.ticks.length - 4 }));
    yAxis.ticks.forEach(([y, text]) => write(text, left - 6, toY(y), "right", { room: labelWidth }));
    write(xAxis.title, (left + right) / 2, HEIGHT - 14, "center", { room: right - left });
    write(yAxis.title, 14, (top + bottom) / 2, "center", { turned: true, room: bottom - top });

    const band = (bottom - top) / data.colours.length;
    data.colours.forEach((colour, index) => {
      pen.fillStyle = colour;
      pen.fillRect(right + 16, bottom - (index + 1) * band, 18, band + 0.4);
    });
    for (const share of values.length ? [0, 0.25, 0.5, 0.75, 1] : []) {
      write(String(Number((low + share * (high - low)).toPrecision(3))), right + 39, bottom - share * (bottom - top), "left", { room: 64 });
    }
    const { label, remark } = data.outputs[output.selectedIndex];
    write(label, WIDTH - 12, (top + bottom) / 2, "center", { turned: true, room: bottom - top });
    byId("-remark").textContent = remark;
  }

  // One page that holds the picture at 300 dots an inch.
  function asPdf() {
    const jpeg = atob(canvas.toDataURL("image/jpeg", 0.97).split(",")[1]);
    const [width, height] = [canvas.width, canvas.height].map((dots) => (dots * 72 / 300).toFixed(1));
    const stream = (keys, bytes) => `<< ${keys} /Length ${bytes.length} >>\nstream\n${bytes}\nendstream`;
    const objects = [
      "<< /Type /Catalog /Pages 2 0 R >>",
      "<< /Type /Pages /Kids [3 0 R] /Count 1 >>",
      `<< /Type /Page /Parent 2 0 R /MediaBox [0 0 ${width} ${height}] /Contents 4 0 R /Resources << /XObject << /Picture 5 0 R >> >> >>`,
      stream("", `${width} 0 0 ${height} 0 0 cm /Picture Do`),
      stream(`/Subtype /Image /Width ${canvas.width} /Height ${canvas.height} /ColorSpace /DeviceRGB /BitsPerComponent 8 /Filter /DCTDecode`, jpeg),
    ];
    let [file, offsets] = ["%PDF-1.4\n", "0000000000 65535 f \n"];
    objects.forEach((object, index) => {
      offsets += `${String(file.length).padStart(10, "0")} 00000 n \n`;
      file += `${index + 1} 0 obj\n${object}\nendobj\n`;
    });
    file += `xref\n0 6\n${offsets}trailer\n<< /Size 6 /Root 1 0 R >>\nstartxref\n${file.length}\n%%EOF\n`;
    return `data:application/pdf;base64,${btoa(file)}`;
  }

  output.onchange = draw;
  for (const [changed, other] of [[across, up], [up, across]]) {
    changed.onchange = () => {
      if (other.selectedIndex === changed.selectedIndex) other.selectedIndex = changed.selectedIndex ? 0 : 1;
      draw();
    };
  }
  byId("-png").onclick = (event) => { event.target.href = canvas.toDataURL("image/png"); };
  byId("-pdf").onclick = (event) => { event.target.href = asPdf(); };
  draw();
})();
