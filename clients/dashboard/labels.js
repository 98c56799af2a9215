// Finding each track's id a place in the plan view where it covers no other.

// Pixels: a cell of the grid that records what is taken, and the size of a digit.
const [CELL, DIGIT_WIDTH, DIGIT_HEIGHT] = [4, 9, 12];

export class LabelGrid {
  /** @param {number} width @param {number} height */
  constructor(width, height) {
    this.columns = Math.ceil(width / CELL);
    this.rows = Math.ceil(height / CELL);
    this.taken = new Uint8Array(this.columns * this.rows);
  }

  /**
   * The left end and middle height of a free place at one of the corners of a symbol, or null.
   * @param {string} text @param {number} x @param {number} y @param {number} gap from the symbol
   * @param {boolean} below whether to try there first
   */
  place(text, x, y, gap, below) {
    const width = DIGIT_WIDTH * text.length;
    for (const left of [x + gap, x - gap - width]) {
      for (const middle of below ? [y + gap, y - gap] : [y - gap, y + gap]) {
        if (this.#take(left, middle - DIGIT_HEIGHT / 2, width)) return { x: left, y: middle };
      }
    }
    return null;
  }

  /** @param {number} left @param {number} top @param {number} width */
  #take(left, top, width) {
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
