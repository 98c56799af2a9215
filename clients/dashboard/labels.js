// The placing of the tracks' labels in the plan view, so that none overlaps another.

// The sizes, in pixels, of a cell of the grid and of a digit.
const [CELL, DIGIT_WIDTH, DIGIT_HEIGHT] = [4, 9, 12];

/** An occupancy grid over the canvas, which records the cells that labels have taken. */
export class LabelGrid {
  /** @param {number} width @param {number} height */
  constructor(width, height) {
    this.columns = Math.ceil(width / CELL);
    this.rows = Math.ceil(height / CELL);
    this.taken = new Uint8Array(this.columns * this.rows);
  }

  /**
   * Reserves room for a label at a corner of the symbol at (x, y). Returns the middle of the
   * label's left edge, or null if all four corners are taken.
   * @param {string} text @param {number} x @param {number} y @param {number} gap from the symbol
   * @param {boolean} below whether to try below the symbol first
   */
  place(text, x, y, gap, below) {
    const width = DIGIT_WIDTH * text.length;
    for (const left of [x + gap, x - gap - width]) {
      for (const middle of below ? [y + gap, y - gap] : [y - gap, y + gap]) {
        if (this.#reserve(left, middle - DIGIT_HEIGHT / 2, width)) return { x: left, y: middle };
      }
    }
    return null;
  }

  /**
   * Takes a label's cells and returns true, if they are all free and on the canvas.
   * @param {number} left @param {number} top @param {number} width
   */
  #reserve(left, top, width) {
    const [first, end] = [Math.floor(left / CELL), Math.ceil((left + width) / CELL)];
    const [high, low] = [Math.floor(top / CELL), Math.ceil((top + DIGIT_HEIGHT) / CELL)];
    if (first < 0 || high < 0 || end > this.columns || low > this.rows) return false;
    for (let row = high; row < low; row++) {
      for (let column = first; column < end; column++) {
        if (this.taken[row * this.columns + column]) return false;
      }
    }
    for (let row = high; row < low; row++) {
      this.taken.fill(1, row * this.columns + first, row * this.columns + end);
    }
    return true;
  }
}
