"""In LPA each vertex takes the label with the greatest weight among its neighbours, at random on a tie.

A vertex's list is its label with the round in which it last moved, or is empty while no seed has reached it.
It updates only when a neighbour with another label has moved in this round or the last. So after a round
without a move, every vertex holds a greatest label, which is the paper's stop rule.

U. N. Raghavan, R. Albert and S. Kumara, "Near linear time algorithm to detect community structures in
large-scale networks", Phys. Rev. E 76, 036106 (2007).

Start at `kernel.update`. `schedule` ends oscillations and says when to stop, and `in_memory` adds seeds and
aggregate solutions in the memory engine.
"""
