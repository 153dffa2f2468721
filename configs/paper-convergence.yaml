# Information content against iteration.
code: {type: convolutional, generators: [5, 7]}
iterations: 20
receivers: [lmmse-wp]
stop: {frames: 40}
sweep:
  modulation + info_bits + ebn0_db + channel:   # keys joined by + change together
    - [16qam, 40000, [13, 14, 15, 16], {type: static, response: [0.227, 0.46, 0.688, 0.46, 0.227]}]
    - [64qam, 36000, [9, 11, 13], {type: rayleigh-set, count: 10, taps: 5}]
plot: {kind: convergence}
