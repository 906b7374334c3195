"""Holds all of `detect` that does not depend on the engine. Start reading at `schedule`.

    schedule            the stages of a run, each of which calls the steps of a `backend`
    model               the noise and the priors, which are estimated as the run goes
    sampling, waves     a round of label propagation: one vertex's draw, and all vertices' in turn
    merging, splitting  the moves of whole communities, which `description_length` judges
    overlap, rewiring   the tests against chance
    in_memory           a whole run in this process, on the `array_backend`

A vertex's labels and its neighbours are both listed in order of key. A kernel therefore does the same
arithmetic on a block of vertices as on the whole graph. Sums across vertices are integers.
"""
