"""The best one-to-one choice among a sparse set of pairs, by shortest augmenting paths.

A dense solver would need a matrix of tracks by detections, where gating leaves a few per track.
"""

import math

import numpy as np

from tracker_service.tracking.arrays import NONE, Floats, Ints, grouped
from tracker_service.tracking.compiled import kernel


@kernel
def best_pairs(rows: Ints, columns: Ints, gains: Floats, row_count: int, column_count: int) -> Ints:
    """Each row's pair, or NONE, for the greatest total gain. The pairs come in order of row."""
    starts, _ = grouped(rows, row_count)
    chosen, holders = np.full(row_count, NONE), np.full(column_count, NONE)
    prices, losses = np.zeros(column_count), np.empty(column_count)
    # The columns that the search has reached: first those that are settled, then the rest.
    reached, routes = np.empty(column_count, np.int64), np.full(column_count, NONE)
    is_settled = np.zeros(column_count, np.bool_)

    for newcomer in range(row_count):
        # Dijkstra's search for the cheapest chain of rows that each take the next one's column.
        # It ends at a free column, or with a row that goes without.
        row, loss, loser, least, end, settled, count = newcomer, 0.0, newcomer, 0.0, NONE, 0, 0
        while True:
            if loss < least:
                loser, least = row, loss
            for pair in range(starts[row], starts[row + 1]):
                column = columns[pair]
                if routes[column] == NONE:
                    reached[count], losses[column], routes[column] = column, math.inf, pair
                    count += 1
                if not is_settled[column] and loss - gains[pair] + prices[column] < losses[column]:
                    losses[column], routes[column] = loss - gains[pair] + prices[column], pair
            for slot in range(settled + 1, count):
                if losses[reached[slot]] < losses[reached[settled]]:
                    reached[slot], reached[settled] = reached[settled], reached[slot]
            if settled == count or not losses[reached[settled]] < least:
                break
            column = reached[settled]
            if holders[column] == NONE:
                end, least = column, losses[column]
                break
            is_settled[column] = True
            settled += 1
            row = rows[holders[column]]
            loss = losses[column] + gains[holders[column]] - prices[column]

        if end == NONE and loser != newcomer:
            end, chosen[loser] = columns[chosen[loser]], NONE
        while end != NONE:
            pair = routes[end]
            given_up = chosen[rows[pair]]
            chosen[rows[pair]] = holders[end] = pair
            end = NONE if given_up == NONE else columns[given_up]
        for slot in range(count):
            column = reached[slot]
            prices[column] += least - losses[column] if is_settled[column] else 0.0
            routes[column], is_settled[column] = NONE, False
    return chosen
