# 2×2 with 5 taps and BPSK.
info_bits: 4096
code: {type: convolutional, generators: [7, 5]}
modulation: bpsk
channel: {type: rayleigh, tx: 2, rx: 2, taps: 5}
iterations: 5
early_stop: true
receivers: [lmmse-wp, mfb]
ebn0_db: -2:1:6
stop: {frame_errors: 2000, max_frames: 30000}
plot: {iterations: [1, 2, 3, mfb=last]}
