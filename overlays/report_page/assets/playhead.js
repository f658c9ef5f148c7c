// The one playhead that every part follows, and the video that it keeps on the same frame.

/** Of a video that may be a recording in several files, the file that holds this row. */
function fileAt(run, row, linked) {
  return linked.later.findLast((file) => firstRowOf(run, file) <= row) ?? linked;
}

/** One past the last row, for a file that starts after the track's end. */
function firstRowOf(run, file) {
  const justBeforeS = file.first_s - 0.25 / run.scene.fps;
  return run.time[0] > justBeforeS ? 0 : indexAtOrBefore(run.time, justBeforeS) + 1;
}

/** The middle of a frame's time on screen. Seeking to its start would often show the frame before, by rounding. */
function middleOfFrame(run, row, file) {
  const next = run.time[row + 1] ?? Infinity;
  return run.time[row] + file.offset_s + Math.min(next - run.time[row], 1 / run.scene.fps) / 2;
}

/** Chromium will not seek past a video's duration, even where its timestamps start late and so run on beyond it. */
function canShow(run, row, file, video) {
  return run.time[row] + file.offset_s < video.duration - 1e-3;
}

/** Sends "change" when the row, the playing or the video changes. */
class Playhead extends EventTarget {
  row = 0;
  playing = false;
  /** The video on screen: null until one has loaded, and if none will. */
  linked = null;
  loading = false;
  failed = new Set();
  /** Which of its files is loaded. */
  #file = null;
  #ticket = 0;
  #justPaused = false;

  constructor(run, video) {
    super();
    Object.assign(this, { run, video });
    video.addEventListener("seeked", () => this.#seeked());
    video.addEventListener("ended", () => this.#stopped());
    video.addEventListener("pause", () => video.paused && this.#stopped());
  }

  /** Whether the picture on screen is the frame that is named. */
  get settled() {
    return !this.loading && !(this.linked && this.video.seeking);
  }

  get hasPicture() {
    return Boolean(this.linked) && canShow(this.run, this.row, this.#file, this.video);
  }

  /** Shows a video, or failing that the next one that plays. */
  show(linked = this.run.videos.find((one) => !this.failed.has(one))) {
    this.pause();
    this.#load(linked);
  }

  #load(linked) {
    [this.linked, this.loading] = [null, Boolean(linked)];
    if (linked) {
      this.#file = fileAt(this.run, this.row, linked);
      this.video.onerror = () => {
        this.failed.add(linked);
        this.show();
      };
      this.video.onloadeddata = () => {
        // A browser that lacks the codec may still load the sound.
        if (!this.video.videoWidth) return this.video.onerror();
        [this.linked, this.loading] = [linked, false];
        this.seek(this.row);
        if (this.playing && this.linked) this.video.play().catch(() => {});
      };
      this.video.src = this.#file.url;
    }
    this.#announce();
  }

  seek(row) {
    this.row = clamp(Math.round(row), 0, this.run.length - 1);
    if (this.linked && fileAt(this.run, this.row, this.linked) !== this.#file) return this.#load(this.linked);
    if (this.linked) this.video.currentTime = middleOfFrame(this.run, this.row, this.#file);
    if (this.playing) this.#follow();
    this.#announce();
  }

  step(rows) {
    this.pause();
    this.seek(this.row + rows);
  }

  jump(row) {
    this.step(row - this.row);
  }

  play() {
    if (this.loading) return;
    this.playing = true;
    this.seek(this.row === this.run.length - 1 || (this.linked && !this.hasPicture) ? 0 : this.row);
    // Pausing before playback has begun rejects this promise, and that is no fault.
    if (this.linked) this.video.play().catch(() => {});
  }

  pause() {
    if (!this.playing) return;
    this.playing = false;
    this.video.pause();
    this.#justPaused = true;
    this.seek(this.row);
  }

  /** The video has stopped by itself. At the end of a file, the recording may go on in the next. */
  #stopped() {
    if (!this.playing || this.loading) return;
    const next = this.video.ended && this.linked?.later.find((file) => file.first_s > this.#file.first_s);
    if (next) this.seek(firstRowOf(this.run, next));
    else this.pause();
  }

  /** A frame that was already on its way to the screen can outlast the seek of a pause, so that one is made twice. */
  #seeked() {
    // A browser skips a seek to the very time that it is at.
    if (this.#justPaused && !this.playing && this.linked) {
      this.video.currentTime = middleOfFrame(this.run, this.row, this.#file) + 1e-4;
    }
    this.#justPaused = false;
    this.#announce();
  }

  #follow() {
    const { run, video } = this;
    const file = this.linked && this.#file;
    const ticket = ++this.#ticket;
    const startS = run.time[this.row] - performance.now() / 1000;
    const reach = (time) => {
      if (!this.playing || ticket !== this.#ticket) return;
      if (this.settled) this.row = indexAtOrBefore(run.time, time);
      if (this.row === run.length - 1) return this.pause();
      this.#announce();
      wait();
    };
    const wait = () => {
      if (file && video.requestVideoFrameCallback) {
        video.requestVideoFrameCallback((_, shown) => reach(shown.mediaTime - file.offset_s + 0.25 / run.scene.fps));
      } else {
        requestAnimationFrame(() =>
          reach(file ? video.currentTime - file.offset_s : startS + performance.now() / 1000),
        );
      }
    };
    wait();
  }

  #announce() {
    this.dispatchEvent(new Event("change"));
  }
}
