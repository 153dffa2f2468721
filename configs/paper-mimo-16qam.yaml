# 2×2 with 4 taps and 16-QAM.
info_bits: 4096
code: {type: convolutional, generators: [7, 5]}
modulation: 16qam
channel: {type: rayleigh, tx: 2, rx: 2, taps: 4}
iterations: 20     # the paper draws 7, and the best of 20 for lmmse-eg
early_stop: true
receivers: [lmmse-wp, lmmse-eg, mfb]
ebn0_db: 2:1:10
stop: {frame_errors: 1000, max_frames: 100000}
plot: {iterations: [1, 2, 7, lmmse-eg=best, mfb=last]}
