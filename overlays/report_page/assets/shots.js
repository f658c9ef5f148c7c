// The shots: where each was struck from, and where it crossed the goal mouth. All attack upwards, as shooters see it.

const SHOT_MAP_DEPTH_M = 38;
const MOUTH_SHARE = 0.34;

class ShotView {
  #marks = [];

  constructor(run, playhead) {
    Object.assign(this, { run, playhead });
    byId("shot-view").onclick = ({ offsetX, offsetY }) => {
      const gap = ({ point }) => Math.hypot(point[0] - offsetX, point[1] - offsetY);
      const [nearest] = this.#marks.toSorted((one, other) => gap(one) - gap(other));
      if (nearest && gap(nearest) < 20) playhead.jump(nearest.shot.row);
    };
  }

  draw() {
    const { run } = this;
    byId("shots").hidden = !run.shots.length;
    if (!run.shots.length) return;
    const context = freshContext(byId("shot-view"));
    const { clientWidth: width, clientHeight: height } = byId("shot-view");
    const [goalWidth, goalHeight] = run.scene.pitch.layout.goal;
    const ground = MOUTH_SHARE * height;
    const mouthScale = Math.min(width / (goalWidth + 6), (ground - 6) / (goalHeight + 1.5));
    const onMouth = ([right, up]) => [width / 2 + right * mouthScale, ground - up * mouthScale];
    const mapScale = Math.min(width / run.scene.pitch.width, (height - ground - 12) / SHOT_MAP_DEPTH_M);
    const onMap = ([x, y], end = 1) => [
      width / 2 - end * y * mapScale,
      ground + 10 + (run.scene.pitch.length / 2 - end * x) * mapScale,
    ];

    const frame = [[-0.5, 0], [-0.5, 1], [0.5, 1], [0.5, 0]];
    polyline(context, frame.map(([right, up]) => onMouth([right * goalWidth, up * goalHeight])), INK.text, 2);
    polyline(context, [onMouth([-goalWidth, 0]), onMouth([goalWidth, 0])], INK.paint);
    for (const marking of run.markings) polyline(context, marking.map((point) => onMap(point)), INK.paint);

    this.#marks = [];
    for (const shot of run.shots) {
      const [start, end] = [shot.row, shot.lastRow].map((row) => run.position(row));
      if (!start || !end) continue;
      const [side, playing] = [Math.sign(end[0]), shot.row <= this.playhead.row && this.playhead.row <= shot.lastRow];
      const colour = shot.goal ? INK.ball : INK.detection;
      polyline(context, [onMap(start, side), onMap(end, side)], colour + (playing ? "" : "66"), playing ? 2 : 1);
      for (const point of [onMap(start, side), shot.crossing && onMouth(shot.crossing)].filter(Boolean)) {
        mark(context, "ring", point, playing ? 6 : 4, colour, { filled: shot.goal });
        this.#marks.push({ shot, point });
      }
    }
  }
}

/** The numbers that are sure enough to give. */
function describeShot({ distance, highest }) {
  const parts = [distance && `from ${distance.toFixed(0)} m`, highest && `up to ${highest.toFixed(1)} m`];
  return parts.filter(Boolean).join(", ");
}
