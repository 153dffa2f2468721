# Springer's link: do real symbols give a floor?
info_bits: 4096
code: {type: convolutional, generators: [7, 5]}
modulation: bpsk
channel: {type: rayleigh, tx: 2, rx: 2, taps: 5}
iterations: 3
importance_sampling: true
receivers:
  - lmmse-wp
  - {type: lmmse-eg, name: circular, circular: true}
  - {type: lmmse-eg, name: circular unlimited, circular: true, llr_limit: none}
  - mfb
ebn0_db: 0:2:8
stop: {frames: 1024}
