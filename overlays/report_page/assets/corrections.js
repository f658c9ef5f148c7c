// The user's corrections, as entries of the corrections file. A saved page keeps them in the browser between visits.

const spoken = (name) => name.replaceAll("_", " ");
const rounded = (pixel) => pixel.map((value) => Number(value.toFixed(1)));

/** A frame has one ball and one camera, but any number of rejections. */
function entryKey({ frame, action, u, v, last, kind }) {
  return action === "reject" ? `${frame} ${u} ${v}` : `${frame} ${action} ${last} ${kind}`;
}
const sameEntry = (one, other) => entryKey(one) === entryKey(other);

function entryName({ frame, action, last, kind }) {
  if (action === "no_ball") return `No ball from ${frame} to ${last}`;
  if (kind) return `${action === "event" ? "Added" : "Removed"} ${spoken(kind)} at ${frame}`;
  return `${{ ball: "Ball", reject: "Rejected", camera: "Camera" }[action]} at ${frame}`;
}

/** Sends "change" when an entry comes or goes. A subclass says how to `add` and `remove` them. */
class Corrections extends EventTarget {
  entries = [];

  constructor(run, playhead) {
    super();
    Object.assign(this, { run, playhead });
  }

  at(row) {
    const frame = this.run.frame[row];
    return this.entries.filter((entry) => entry.frame <= frame && frame <= (entry.last ?? entry.frame));
  }

  markBall(row, pixel) {
    this.add(this.#entry(row, "ball", pixel));
  }

  toggleRejection(row, pixel) {
    const entry = this.#entry(row, "reject", pixel);
    const same = this.entries.filter((other) => sameEntry(other, entry));
    if (same.length) this.remove(same);
    else this.add(entry);
  }

  /** Drops an edit that is half made. */
  cancel() {}

  note(text, alert = false) {
    Object.assign(byId("correction-note"), { textContent: text, className: alert ? "alert" : "" });
  }

  show(entries) {
    this.entries = [...entries].sort((a, b) => a.frame - b.frame);
    const items = this.entries.map((entry) => {
      const name = entryName(entry);
      const visit = () => this.playhead.jump(indexAtOrBefore(this.run.frame, entry.frame));
      const remove = element("button", { ariaLabel: `Remove: ${name}`, onclick: () => this.remove([entry]) }, "×");
      return element("li", {}, element("button", { onclick: visit }, name), remove);
    });
    byId("correction-list").replaceChildren(...items);
    this.dispatchEvent(new Event("change"));
  }

  #entry(row, action, pixel) {
    const [u, v] = rounded(pixel);
    return { frame: this.run.frame[row], action, u, v };
  }
}

/** With no server, there are only clicks and rejections, so they are saved as version 1. */
class BrowserCorrections extends Corrections {
  #storageKey;

  constructor(run, playhead) {
    super(run, playhead);
    this.#storageKey = `monoball corrections ${run.identity}`;
    byId("open-corrections").onclick = () => byId("corrections-file").click();
    byId("corrections-file").onchange = (event) => this.#open(event.target);
    this.#restore();
    // Two tabs on one run would otherwise overwrite each other's work.
    addEventListener("storage", (event) => event.key === this.#storageKey && this.#restore());
  }

  /** As `bindControls` takes them. */
  get actions() {
    return [["save", ["s"], () => this.#save()]];
  }

  /** One entry, or a list of them. */
  add(added) {
    this.#store([...new Map(this.entries.concat(added).map((entry) => [entryKey(entry), entry])).values()]);
  }

  remove(unwanted) {
    this.#store(this.entries.filter((entry) => !unwanted.includes(entry)));
  }

  show(entries) {
    super.show(entries);
    byId("save").disabled = !entries.length;
    this.note(
      entries.length
        ? "Save them, and track again to apply them."
        : "Choose a tool, then click in the picture. With the review command, a click takes effect at once.",
    );
  }

  #save() {
    if (!this.entries.length) return;
    const url = URL.createObjectURL(new Blob([this.#text()], { type: "application/json" }));
    element("a", { href: url, download: "corrections.json" }).click();
    setTimeout(() => URL.revokeObjectURL(url), 60_000);
    byId("correction-note").replaceChildren(
      "Saved to your downloads. Put it beside the track, and run:",
      element("code", {}, this.run.command),
    );
  }

  #text() {
    const head = JSON.stringify({ format: "corrections", version: 1, video: this.run.fingerprint }).slice(0, -1);
    return `${head},"corrections":[\n${this.entries.map((entry) => JSON.stringify(entry)).join(",\n")}\n]}\n`;
  }

  #parse(text) {
    const file = JSON.parse(text);
    if (file?.format === "corrections" && file.version === 2) throw new Error("give it to `monoball review`");
    if (file?.format !== "corrections" || file.version !== 1) throw new Error("it is no corrections file of version 1");
    if (file.video && this.run.fingerprint && file.video !== this.run.fingerprint)
      throw new Error("it was made on another video");
    return file.corrections.map(({ frame, action, u, v }) => {
      if (!["ball", "reject"].includes(action) || ![frame, u, v].every(Number.isFinite))
        throw new Error("one of its entries is malformed");
      return { frame, action, u, v };
    });
  }

  async #open(input) {
    try {
      this.add(this.#parse(await input.files[0].text()));
    } catch (error) {
      this.note(`That file was not opened: ${error.message}.`, true);
    }
    input.value = "";
  }

  #restore() {
    try {
      this.entries = this.#parse(localStorage.getItem(this.#storageKey));
    } catch {
      // Nothing is stored, or the browser forbids storage.
    }
    this.show(this.entries);
  }

  #store(entries) {
    this.show(entries);
    try {
      localStorage.setItem(this.#storageKey, this.#text());
    } catch {
      onbeforeunload = (event) => event.preventDefault();
    }
  }
}
