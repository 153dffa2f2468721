# 2×2 with 4 taps and 64-QAM.
info_bits: 12000
code: {type: convolutional, generators: [7, 5]}
modulation: 64qam
channel: {type: rayleigh, tx: 2, rx: 2, taps: 4}
iterations: 20     # the paper draws 10, and the best of 20 for lmmse-eg
early_stop: true
receivers: [lmmse-wp, lmmse-eg, mfb]
ebn0_db: 6:1:17
stop: {frame_errors: 600, max_frames: 30000}
plot: {iterations: [1, 3, 10, lmmse-eg=best, mfb=last]}
