# What estimating the channel costs.
info_bits: 4096
code: {type: convolutional, generators: [7, 5]}
modulation: 16qam
channel: {type: rayleigh, tx: 2, rx: 2, taps: 4, decay_db: 6}
iterations: 5
early_stop: true
receivers: [ep]
ebn0_rate: exact           # charge the pilots' energy
ebn0_db: 2:2:14
stop: {frame_errors: 200, max_frames: 5000}
sweep:
  csi:
    - perfect
    - {type: error, variance: 0.01}
    - {type: pilots, length: 16, estimator: ls}
    - {type: pilots, length: 16, estimator: lmmse}
