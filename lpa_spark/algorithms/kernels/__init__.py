"""COPRA, LPA, SLPA and OLPC build their kernels from this compiled code. Start at `label_state`.

    label_state  runs a superstep: picks the vertices, and calls an algorithm's kernel on all cores
    arguments    what a kernel is given
    steps        how a kernel walks through its vertices, and stores their new lists
    votes        how it sums what a vertex hears, and breaks a tie
    lists        how the label lists are stored
    stop_state   COPRA's `min`, and the counts that every stop rule reads
    labelling    the labels that go into a propagation, and come out of it
    components   splits the labels' vertices into connected parts

The innermost loops avoid branches that the processor cannot predict. So where plain code would say
`if keep: append(x)`, they write x to the next free place and then add `keep` to the count. For the same
reason they multiply by a truth value, which no other code should.
"""
