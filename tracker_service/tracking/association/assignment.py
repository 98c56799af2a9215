"""The linear assignment problem on a sparse set of pairs, solved by shortest augmenting paths.

A dense solver would need a matrix of tracks by detections, where gating leaves a few per track.
"""

import math

import numpy as np

from tracker_service.tracking.jit.decorators import kernel
from tracker_service.tracking.numerics.arrays import NONE, Floats, Ints, group_rows


@kernel
def solve_assignment(
    rows: Ints, columns: Ints, gains: Floats, row_count: int, column_count: int
) -> Ints:
    """Choose the pairs of greatest total gain that use each row and each column at most once.

    `rows`, `columns` and `gains` describe the allowed pairs, in order of row. Returns for each row
    the index of its chosen pair, or NONE if it is left unassigned.
    """
    starts, _ = group_rows(rows, row_count)
    row_pairs, column_pairs = np.full(row_count, NONE), np.full(column_count, NONE)
    # The prices are the dual variables, which keep the search's edge costs from being negative.
    prices, costs = np.zeros(column_count), np.empty(column_count)
    # `reached` lists the columns that the search has reached: the settled ones, and then the rest.
    # `via` has the pair by which each was reached.
    reached, via = np.empty(column_count, np.int64), np.full(column_count, NONE)
    is_settled = np.zeros(column_count, np.bool_)

    for new_row in range(row_count):
        # Dijkstra's search finds the cheapest chain of rows that each take the next one's column.
        # The chain ends either at a free column or at a row that is left unassigned.
        row, cost, best_cost = new_row, 0.0, 0.0
        dropped_row, end_column = new_row, NONE
        settled_count, reached_count = 0, 0
        while True:
            if cost < best_cost:
                dropped_row, best_cost = row, cost
            for pair in range(starts[row], starts[row + 1]):
                column = columns[pair]
                if via[column] == NONE:
                    reached[reached_count], costs[column], via[column] = column, math.inf, pair
                    reached_count += 1
                if not is_settled[column] and cost - gains[pair] + prices[column] < costs[column]:
                    costs[column], via[column] = cost - gains[pair] + prices[column], pair
            # Bring the cheapest unsettled column to the front of the unsettled ones.
            for slot in range(settled_count + 1, reached_count):
                if costs[reached[slot]] < costs[reached[settled_count]]:
                    reached[slot], reached[settled_count] = reached[settled_count], reached[slot]
            if settled_count == reached_count or not costs[reached[settled_count]] < best_cost:
                break
            column = reached[settled_count]
            if column_pairs[column] == NONE:
                end_column, best_cost = column, costs[column]
                break
            is_settled[column] = True
            settled_count += 1
            row = rows[column_pairs[column]]
            cost = costs[column] + gains[column_pairs[column]] - prices[column]

        # Reassign the rows along the chain, from its end back to the new row.
        if end_column == NONE and dropped_row != new_row:
            end_column, row_pairs[dropped_row] = columns[row_pairs[dropped_row]], NONE
        while end_column != NONE:
            pair = via[end_column]
            given_up = row_pairs[rows[pair]]
            row_pairs[rows[pair]] = column_pairs[end_column] = pair
            end_column = NONE if given_up == NONE else columns[given_up]
        for slot in range(reached_count):
            column = reached[slot]
            prices[column] += best_cost - costs[column] if is_settled[column] else 0.0
            via[column], is_settled[column] = NONE, False
    return row_pairs
