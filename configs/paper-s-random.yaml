# An S-random interleaver gains little.
info_bits: 4096
code: {type: convolutional, generators: [7, 5]}
modulation: 16qam
channel: {type: rayleigh, tx: 2, rx: 2, taps: 4}
iterations: 7
early_stop: true
receivers: [lmmse-wp]
ebn0_db: 2:1:10
stop: {frame_errors: 1000, max_frames: 100000}
sweep:
  interleaver: [random, {type: s-random, spread: 40}]
