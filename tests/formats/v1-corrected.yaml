info_bits: 100
code: {type: convolutional, generators: [7, 5]}
modulation: qpsk
iterations: 3
receivers: [mfb, awgn]
ebn0_db: 2
precision: double
stop: {frames: 20}
sweep:
  channel + importance_sampling + early_stop:
    - [{type: rayleigh-set, count: 10}, false, false]
    - [{type: rayleigh-set, count: 7}, false, false]
    - [rayleigh, true, false]
    - [rayleigh, false, true]
