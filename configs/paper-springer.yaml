# Springer's link, 2×2 BPSK: is there a floor if real symbols are equalized as complex ones?
info_bits: 4096
code: {type: convolutional, generators: [7, 5]}
modulation: bpsk
channel: {type: rayleigh, tx: 2, rx: 2, taps: 5}
iterations: 3
importance_sampling: true
receivers: [lmmse-wp, {type: lmmse-eg, name: circular, circular: true}, mfb]
ebn0_db: 0:2:12
stop: {precision: 0.3, max_frames: 8192}
