"""The model of series: each is a sum of functions of some lags of a few others, plus noise.

`rounds` screens all lags and selects among the promising terms, in turn with estimating the noises
and the hidden `drivers`. `links` then weighs each cause, over the `orders` within one step.
"""
