"""Short steps of any process, for which force and noise are evaluated where the path goes.

`paths` turns the law into a `program`, and surveys the room that it leaves for a step. The compiled
`kernel` lets each path `walk`: it `probes` the law ahead, takes its `bounds` lest it miss
`pulses`, and takes one of the `moves`. Then it fills in the `frames` between the steps.
"""
