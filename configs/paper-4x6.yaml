# 4×6 antennas converge much faster.
info_bits: 12000
code: {type: convolutional, generators: [7, 5]}
modulation: 64qam
channel: {type: rayleigh, tx: 4, rx: 6, taps: 4}
iterations: 10
early_stop: true
receivers: [lmmse-wp, mfb]
ebn0_db: 1:1:8
stop: {frame_errors: 300, max_frames: 3000}
plot: {iterations: [1, 2, 3, last, mfb=last]}
