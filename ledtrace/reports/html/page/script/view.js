// The stretch of time that the timeline shows. It never leaves the capture.

const [FIRST, LAST] = [data.extent[0], Math.max(data.extent[1], data.extent[0] + 1)];
const NARROWEST = Math.min(Math.max(10, 1e-10 / data.tick), LAST - FIRST);

const view = {
  start: FIRST,
  width: LAST - FIRST,
  /** The span that a link has led to, if any. */
  subject: null,
  changed: signal(),

  get end() {
    return this.start + this.width;
  },

  /** Puts `time` at this share of the width. */
  show(time, width, share = 0.5) {
    this.width = clamp(width, NARROWEST, LAST - FIRST);
    this.start = clamp(time - share * this.width, FIRST, LAST - this.width);
    this.changed.send();
  },

  showSpan({ time, end }, widths = 1.3) {
    this.show((time + end) / 2, (end - time) * widths || this.width / 10);
  },

  zoom(factor, share = 0.5) {
    this.show(this.timeAt(share), this.width / factor, share);
  },

  pan(share) {
    this.show(this.timeAt(share), this.width, 0);
  },

  timeAt(share) {
    return this.start + share * this.width;
  },

  shareOf(time) {
    return (time - this.start) / this.width;
  },
};
