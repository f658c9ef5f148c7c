// Pitch points: the user picks a landmark on a plan of the pitch, and then clicks it in the picture.

/** On the plan, the top of a post lies this far behind its foot, as if the goal had fallen over. */
const FALLEN_GOAL = 1.6;

class PitchPoints {
  #row = null;
  #points = new Map();

  constructor(run, playhead, corrections, stage) {
    Object.assign(this, { run, playhead, corrections, stage, plan: byId("plan"), choice: byId("landmark") });
    const names = Object.keys(run.served.landmarks).sort();
    this.choice.append(...names.map((name) => element("option", {}, name)));
    this.choice.onchange = () => this.draw();
    this.plan.onclick = ({ offsetX, offsetY }) => {
      const distance = (name) => Math.hypot(...this.#onPlan(name).map((at, axis) => at - [offsetX, offsetY][axis]));
      this.choice.value = names.reduce((best, name) => (distance(name) < distance(best) ? name : best));
      this.draw();
    };
    byId("forget-point").onclick = () => this.#points.delete(this.choice.value) && stage.draw();
    byId("fit-points").onclick = () => this.#fit();
  }

  /** Points belong to one frame. Those of an earlier fit in it come back, to be moved or added to. */
  at(row) {
    if (row === this.#row) return this.#points;
    return new Map(Object.entries(this.corrections.at(row).find(({ points }) => points)?.points ?? {}));
  }

  place(row, pixel) {
    [this.#points, this.#row] = [this.at(row), row];
    this.#points.set(this.choice.value, rounded(pixel));
  }

  draw() {
    byId("pitch-points").hidden = this.stage.tool !== "points";
    if (byId("pitch-points").hidden) return;
    const [points, { leastPoints, landmarks }] = [this.at(this.playhead.row), this.run.served];
    const context = freshContext(this.plan);
    drawPitch(context, this.run, (point) => this.#project(point));
    for (const name in landmarks) disc(context, this.#onPlan(name), 2.5, points.has(name) ? INK.correction : INK.text);
    mark(context, "ring", this.#onPlan(this.choice.value), 7, INK.ball);
    byId("fit-points").textContent = points.size < leastPoints ? `${points.size} of ${leastPoints}` : "Fit";
    byId("fit-points").disabled = points.size < leastPoints;
    byId("forget-point").disabled = !points.has(this.choice.value);
    if (points.size && this.#row === null) [this.#points, this.#row] = [points, this.playhead.row];
  }

  async #fit() {
    const { row } = this.playhead;
    const entry = { frame: this.run.frame[row], action: "camera", points: Object.fromEntries(this.at(row)) };
    if (!(await this.corrections.add(entry))) return;
    this.stage.lines = true;
    this.stage.chooseTool(null);
    this.#row = null;
  }

  #onPlan(name) {
    const [x, y, z] = this.run.served.landmarks[name];
    return this.#project([x + Math.sign(x) * z * FALLEN_GOAL, y]);
  }

  #project([x, y]) {
    const [{ length, width }, across, down] = [this.run.scene.pitch, this.plan.clientWidth, this.plan.clientHeight];
    const scale = Math.min(across / (length + 14), down / (width + 6));
    return [across / 2 + x * scale, down / 2 - y * scale];
  }
}
