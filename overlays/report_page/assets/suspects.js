// The ranked list of suspect moments, with thumbnails cut from the video as they scroll into view.

const PAGE_LENGTH = 20;

class Thumbnails {
  #video = element("video", { muted: true, preload: "auto" });
  #linked = null;
  #file = null;
  #waiting = new Map();
  #inView = new Set();
  #busy = false;
  #observer = new IntersectionObserver((changes) => {
    for (const { target, isIntersecting } of changes) this.#inView[isIntersecting ? "add" : "delete"](target);
    this.#work();
  });

  constructor(run, playhead) {
    Object.assign(this, { run, playhead });
    playhead.addEventListener("change", () => this.#work());
  }

  canvasFor(suspect) {
    const [width, height] = this.run.thumbnailSize;
    const canvas = element("canvas", { width, height });
    this.#paint(canvas, suspect, "data");
    if (suspect.thumbnail) {
      const image = element("img", { src: suspect.thumbnail });
      image.onload = () => this.#paint(canvas, suspect, "embedded", image, [0, 0, image.width, image.height]);
    } else {
      this.#waiting.set(canvas, suspect);
      this.#observer.observe(canvas);
    }
    return canvas;
  }

  clear() {
    this.#observer.disconnect();
    this.#waiting.clear();
    this.#inView.clear();
  }

  /** One at a time, and only while the main picture needs no decoding. */
  async #work() {
    const { run, playhead } = this;
    const canvas = [...this.#inView].find((one) => this.#waiting.has(one));
    if (this.#busy || !canvas || !playhead.linked || !playhead.settled || playhead.playing) return;
    const suspect = this.#waiting.get(canvas);
    this.#waiting.delete(canvas);
    this.#busy = true;
    const video = this.#video;
    const after = (name) => new Promise((done) => ([video[name], video.onerror] = [done, done]));
    const file = fileAt(run, suspect.row, (this.#linked ??= playhead.linked));
    if (file !== this.#file) {
      video.src = (this.#file = file).url;
      await after("onloadeddata");
    }
    if (!video.error && canShow(run, suspect.row, file, video)) {
      video.currentTime = middleOfFrame(run, suspect.row, file);
      await after("onseeked");
      const scales = [video.videoWidth / run.scene.width, video.videoHeight / run.scene.height];
      if (!video.error)
        this.#paint(
          canvas,
          suspect,
          "video",
          video,
          suspect.region.map((value, i) => value * scales[i % 2]),
        );
    }
    this.#busy = false;
    this.#work();
  }

  #paint(canvas, suspect, origin, picture, part) {
    const context = canvas.getContext("2d");
    const [width, height] = [canvas.width / 2, canvas.height / 2];
    const [left, top, across] = suspect.region;
    context.setTransform(2, 0, 0, 2, 0, 0);
    context.fillStyle = INK.grass;
    context.fillRect(0, 0, width, height);
    if (picture) context.drawImage(picture, ...part, 0, 0, width, height);
    const place = ([u, v]) => [((u - left) * width) / across, ((v - top) * width) / across];
    drawEvidence(context, this.run, suspect.row, place, { bare: !picture, lines: suspect.stage === "calibration" });
    canvas.dataset.origin = origin;
  }
}

class SuspectList {
  #chosen = [];
  #buttons = new Map();
  #current = null;

  constructor(run, playhead) {
    Object.assign(this, { run, playhead, thumbnails: new Thumbnails(run, playhead) });
    byId("stage-filter").onchange = () => this.#filter();
    byId("more-suspects").onclick = () => this.#extend(this.#buttons.size + PAGE_LENGTH);
    this.refresh();
  }

  refresh() {
    const [{ run }, chosen, visited] = [this, byId("stage-filter").value, this.#chosen.indexOf(this.#current)];
    run.suspects.forEach((suspect, index) => (suspect.rank = index + 1));
    byId("stage-filter").length = 1;
    for (const stage of ["calibration", "detector", "tracker"]) {
      const count = run.suspects.filter((suspect) => suspect.stage === stage).length;
      byId("stage-filter").append(element("option", { value: stage, disabled: !count }, `${stage} (${count})`));
    }
    byId("stage-filter").value = chosen;
    this.#filter();
    // N goes on down the ranking: past the suspect last visited if it is still there, or else to the one in its place.
    const [still, { first, last } = {}] = [this.#chosen[visited], this.#current ?? undefined];
    this.#current = still && still.first <= last && first <= still.last ? still : this.#chosen[visited - 1];
    this.#extend(visited + 1);
  }

  /** Goes down or up the ranking from the suspect last visited. */
  advance(by) {
    const place = this.#chosen.indexOf(this.#current);
    if (this.#chosen.length) this.#visit(this.#chosen[clamp(place + by, 0, this.#chosen.length - 1)]);
  }

  draw() {
    const { row } = this.playhead;
    for (const [{ first, last }, button] of this.#buttons) button.ariaCurrent = first <= row && row <= last;
  }

  #visit(suspect) {
    this.#current = suspect;
    this.#extend(this.#chosen.indexOf(suspect) + 1);
    this.playhead.jump(suspect.row);
    this.#buttons.get(suspect).scrollIntoView({ block: "nearest" });
    byId("player").scrollIntoView({ block: "nearest" });
  }

  #filter() {
    const stage = byId("stage-filter").value;
    this.#chosen = this.run.suspects.filter((suspect) => !stage || suspect.stage === stage);
    this.#buttons.clear();
    this.thumbnails.clear();
    byId("suspect-list").replaceChildren();
    byId("no-suspects").hidden = this.#chosen.length > 0;
    this.#extend(PAGE_LENGTH);
  }

  #extend(count) {
    for (const suspect of this.#chosen.slice(this.#buttons.size, count)) {
      this.#buttons.set(suspect, this.#button(suspect));
      byId("suspect-list").append(element("li", {}, this.#buttons.get(suspect)));
    }
    byId("more-suspects").hidden = this.#buttons.size >= this.#chosen.length;
    this.draw();
  }

  #button(suspect) {
    const { run } = this;
    const span = (className, ...children) => element("span", { className }, ...children);
    const frames = suspect.last - suspect.first + 1;
    const tags = span(
      "tags",
      span("", suspect.stage),
      span("", suspect.strength),
      span("", frames === 1 ? "1 frame" : `${frames} frames`),
    );
    if (run.error) {
      const worst = highest(run.error.subarray(suspect.first, suspect.last + 1));
      const text = Number.isNaN(worst)
        ? "no truth"
        : worst === Infinity
          ? "no estimate"
          : `true error ${worst.toFixed(1)} m`;
      tags.append(span(worst > run.wrongM ? "wrong" : "", text));
    }
    const title = span("title", span("", suspect.kind), element("small", {}, formatClock(run.time[suspect.row], 1)));
    return element(
      "button",
      { className: "suspect", onclick: () => this.#visit(suspect) },
      span("picture", this.thumbnails.canvasFor(suspect), span("rank", suspect.rank)),
      span("", title, span("reason", suspect.reason.replace(/(\d) (m|s|px)\b/g, "$1\u00a0$2")), tags),
    );
  }
}
