# Your own equalizer, against the paper's.
info_bits: 2048
code: {type: convolutional, generators: [7, 5]}
modulation: qpsk
channel: {type: rayleigh, tx: 2, rx: 2, taps: 4}
iterations: 6
receivers:
  - {type: "my_equalizer:soft_cancel", name: soft cancellation}    # my_equalizer.py, beside this file
  - lmmse-wp
ebn0_db: -2:2:6
stop: {frame_errors: 100, max_frames: 1000}
