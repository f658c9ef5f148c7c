// The user's corrections: kept in the browser between visits, and saved in the format that `track --corrections` reads.

/** Sends "change" when an entry comes or goes. An entry is { frame, action, u, v }. */
class Corrections extends EventTarget {
  entries = [];
  #storageKey;

  constructor(run, playhead) {
    super();
    Object.assign(this, { run, playhead });
    this.#storageKey = `monoball corrections ${run.identity}`;
    byId("open-corrections").onclick = () => byId("corrections-file").click();
    byId("corrections-file").onchange = (event) => this.#open(event.target);
    this.#restore();
    // Two tabs on one run would otherwise overwrite each other's work.
    addEventListener("storage", (event) => event.key === this.#storageKey && this.#restore());
  }

  at(row) {
    return this.entries.filter((entry) => entry.frame === this.run.frame[row]);
  }

  markBall(row, pixel) {
    this.#merge([this.#entry(row, "ball", pixel)]);
  }

  toggleRejection(row, pixel) {
    const entry = this.#entry(row, "reject", pixel);
    const same = this.entries.filter((other) => Corrections.#key(other) === Corrections.#key(entry));
    if (same.length) this.remove(same);
    else this.#merge([entry]);
  }

  remove(unwanted) {
    this.#store(this.entries.filter((entry) => !unwanted.includes(entry)));
  }

  save() {
    if (!this.entries.length) return;
    const url = URL.createObjectURL(new Blob([this.#text()], { type: "application/json" }));
    element("a", { href: url, download: "corrections.json" }).click();
    setTimeout(() => URL.revokeObjectURL(url), 60_000);
    byId("correction-note").replaceChildren(
      "Saved to your downloads. Put it beside the track, and run:",
      element("code", {}, this.run.command),
    );
  }

  /** A frame has one ball, but any number of rejections. */
  static #key({ frame, action, u, v }) {
    return action === "ball" ? `${frame}` : `${frame} ${u} ${v}`;
  }

  #entry(row, action, pixel) {
    const [u, v] = pixel.map((value) => Number(value.toFixed(1)));
    return { frame: this.run.frame[row], action, u, v };
  }

  #text() {
    const head = JSON.stringify({ format: "corrections", version: 1, video: this.run.fingerprint }).slice(0, -1);
    return `${head},"corrections":[\n${this.entries.map((entry) => JSON.stringify(entry)).join(",\n")}\n]}\n`;
  }

  #parse(text) {
    const file = JSON.parse(text);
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
      this.#merge(this.#parse(await input.files[0].text()));
    } catch (error) {
      byId("correction-note").textContent = `That file was not opened: ${error.message}.`;
    }
    input.value = "";
  }

  #merge(added) {
    const byKey = new Map([...this.entries, ...added].map((entry) => [Corrections.#key(entry), entry]));
    this.#store([...byKey.values()].sort((a, b) => a.frame - b.frame));
  }

  #restore() {
    try {
      this.entries = this.#parse(localStorage.getItem(this.#storageKey));
    } catch {
      // Nothing is stored, or the browser forbids storage.
    }
    this.#list();
  }

  #store(entries) {
    this.entries = entries;
    try {
      localStorage.setItem(this.#storageKey, this.#text());
    } catch {
      onbeforeunload = (event) => event.preventDefault();
    }
    this.#list();
  }

  #list() {
    const items = this.entries.map((entry) => {
      const name = `${entry.action === "ball" ? "Ball" : "Rejected"} at ${entry.frame}`;
      const visit = () => this.playhead.jump(indexAtOrBefore(this.run.frame, entry.frame));
      const remove = element("button", { ariaLabel: `Remove: ${name}`, onclick: () => this.remove([entry]) }, "×");
      return element("li", {}, element("button", { onclick: visit }, name), remove);
    });
    byId("correction-list").replaceChildren(...items);
    byId("save").disabled = !items.length;
    byId("correction-note").textContent = items.length
      ? "Save them, and track again to apply them."
      : "Choose a tool, then click in the picture.";
    this.dispatchEvent(new Event("change"));
  }
}
